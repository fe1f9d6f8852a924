from seem_cli.main import main

main()
