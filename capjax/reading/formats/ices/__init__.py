"""The acoustic and biotic formats of the ICES acoustic trawl survey database, as XML and CSV."""
