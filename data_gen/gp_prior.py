"""python data_gen/gp_prior.py --out banks/gp2.h5 --tasks 10000 --dimensions 2"""

from script import run

from pabbo.cli.bank import gp as main

if __name__ == "__main__":
    run(main)
