"""python data_gen/hpob.py --out banks/hpob-7609-train.h5 --space 7609 --split train"""

from script import run

from pabbo.cli.bank import hpob as main

if __name__ == "__main__":
    run(main)
