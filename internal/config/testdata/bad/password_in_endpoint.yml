# want password_in_endpoint.yml:2: endpoint: has a user, path or query
endpoint: https://user:CANARY@quickbi.test
