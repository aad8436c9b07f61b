import sys

from csrukf_ros.cli.main import main

sys.exit(main())
