# want host_as_region.yml:2: region: not a region ID
region: quickbi.test/
