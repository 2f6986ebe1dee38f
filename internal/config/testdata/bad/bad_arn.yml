# want bad_arn.yml:3: credentials.role_arn: not the ARN of a RAM role
region: cn-hangzhou
credentials: {role_arn: CANARY}
