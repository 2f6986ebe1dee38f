# want plain_http.yml:2: endpoint: http:// is allowed on loopback only
endpoint: http://quickbi.test
