"""python data_gen/table.py --table past.csv --task session --value score --out banks/past.h5"""

from script import run

from pabbo.cli.bank import table as main

if __name__ == "__main__":
    run(main)
