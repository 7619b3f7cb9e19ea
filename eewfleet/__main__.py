from eewfleet.cli import main

main()
