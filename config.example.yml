# Only region (or endpoint) and one of workspaces and discovery.enabled are
# required. Commented values are the defaults or examples; see docs/configuration.md.

# Where the Quick BI organization lives. All of mainland China uses cn-hangzhou.
region: cn-hangzhou
# A host or URL that wins over region, such as the VPC endpoint.
# endpoint: quickbi-public-vpc.cn-hangzhou.aliyuncs.com

# Workspaces to watch whatever discovery finds.
# workspaces:
#   - 95296e95-ca89-4c7d-8af9-dedf0ad01234
#   - {id: 7350a155-0e94-4c6c-8620-57bbec381234, name: Finance}

discovery:
  enabled: true # watch the organization's workspaces; false if left out
  # include: ".*" # anchored regular expressions, on name or ID
  # exclude: ""
  # refresh_interval: 10m

# Left out, credentials come from Alibaba Cloud's standard chain, which starts
# with ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET.
credentials:
  # Files are reread when they change. Relative paths start at this file.
  # access_key_id_file: secrets/access_key_id
  # access_key_secret_file: secrets/access_key_secret
  # security_token_file: secrets/security_token
  # role_arn: acs:ram::1234567890123456:role/quickbi-exporter
  # external_id: abcd1234 # if the role's trust policy asks for one

api:
  # rate_limit: 20 # calls a second, retries included
  # concurrency: 8
  # timeout: 10s # for one attempt

cache:
  # ttl: 0s # data younger than this is not polled again; 0s: every scrape polls
  # max_staleness: 15m # how long a failing source's last good data is served

collect:
  # members: false # who holds each role; metrics have only the counts
  # organization_roles: false
  # aggregate_permissions: false # sum permissions over workspaces: far fewer series
  # users: false # the user list, for dormant and inactive holders; needs members
  # public_works: false # works that anyone can open, with no login
  # user_names: false # show and store who: on pages, in changes and in the log

changes:
  # hold: 1h # how long a change is served as a metric, and so how long its alert lasts
  # confirm_after: 5m # how long something must stay absent to count as removed
  # retention: 400d

review:
  # dormant_after: 90d
  # refresh_interval: 10m # of the user list and the list of works
  # time_zone: UTC # such as Asia/Shanghai: for pages, the workbook and dates without a zone

# Who owns each workspace, for routing alerts and narrowing pages. The first that matches has it.
# teams:
#   - {name: finance, workspaces: ["财务.*", "Finance"]} # anchored regular expressions, on name or ID

# The approved roles, as "quickbi_exporter baseline" writes them.
# baseline_file: baseline.yml

# House rules, lists of leavers and finished reviews to check.
# policy_file: policy.yml
