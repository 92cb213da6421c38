from exobench_command import main

main()
