# want concurrency.yml:3: api.concurrency: out of range; write a number from 1 to 256
region: cn-hangzhou
api: {concurrency: 0}
