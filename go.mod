module github.com/quickbiexporter/quickbi_exporter

go 1.26.0

require (
	github.com/aliyun/credentials-go v1.4.14
	golang.org/x/text v0.45.0
	golang.org/x/time v0.16.0
)

require (
	github.com/alibabacloud-go/debug v1.0.1 // indirect
	github.com/stretchr/testify v1.9.0 // indirect
	gopkg.in/ini.v1 v1.67.0 // indirect
)
