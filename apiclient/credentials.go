package apiclient

import "github.com/quickbiexporter/quickbi_exporter/internal/credentials"

// Credentials says where the access key comes from: the key given here, else
// the files, else Alibaba Cloud's standard credential chain.
type Credentials struct {
	AccessKeyID     string
	AccessKeySecret string

	// The files are read for every call, so they can be replaced at any time.
	AccessKeyIDFile     string
	AccessKeySecretFile string
	SecurityTokenFile   string

	// RoleARN is a RAM role to assume with whichever key was found.
	RoleARN string
	// ExternalID is for a role whose trust policy asks for one.
	ExternalID string
}

// String keeps the secret out of anything that prints a Config.
func (Credentials) String() string { return "<credentials>" }

func (c Credentials) config() credentials.Config {
	return credentials.Config{
		AccessKeyID: c.AccessKeyID, AccessKeySecret: c.AccessKeySecret,
		AccessKeyIDFile: c.AccessKeyIDFile, AccessKeySecretFile: c.AccessKeySecretFile, SecurityTokenFile: c.SecurityTokenFile,
		RoleARN: c.RoleARN, ExternalID: c.ExternalID,
	}
}

func credentialsError(operation string, cause *credentials.Error) *Error {
	return &Error{Operation: operation, Code: codeCredentials, Message: cause.Cause, remedy: cause.Remedy}
}
