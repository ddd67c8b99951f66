"""Models and files to and from Kaldi and HTK."""
