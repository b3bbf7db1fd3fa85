from fieldcast_dashboard.cli import main

main()
