// Package credentials finds and renews the access key. It does not know Quick BI's operations.
package credentials

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/aliyun/credentials-go/credentials/providers"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const maxCredentialBytes = 64 << 10

// Config is apiclient.Credentials, which explains the fields.
type Config struct {
	AccessKeyID, AccessKeySecret                            string
	AccessKeyIDFile, AccessKeySecretFile, SecurityTokenFile string
	RoleARN, ExternalID                                     string
	STSEndpoint                                             string // for tests
}

// Key is an access key, with a token if it is a temporary one.
type Key struct{ ID, Secret, Token string }

// local reports whether looking the key up is free of network calls.
func (c Config) local() bool {
	return c.RoleARN == "" && (c.AccessKeyID != "" || c.AccessKeyIDFile != "")
}

// localProvider serves the key that was given, or the one in the files.
type localProvider struct{ config Config }

func (localProvider) GetProviderName() string { return "quickbi_exporter" }

func (p localProvider) GetCredentials() (*providers.Credentials, error) {
	key := &providers.Credentials{AccessKeyId: p.config.AccessKeyID, AccessKeySecret: p.config.AccessKeySecret}
	if key.AccessKeyId != "" {
		return key, nil
	}
	var err error
	if key.AccessKeyId, err = readCredential("access_key_id_file", p.config.AccessKeyIDFile); err != nil {
		return nil, err
	}
	if key.AccessKeySecret, err = readCredential("access_key_secret_file", p.config.AccessKeySecretFile); err != nil {
		return nil, err
	}
	if p.config.SecurityTokenFile != "" {
		if key.SecurityToken, err = readCredential("security_token_file", p.config.SecurityTokenFile); err != nil {
			return nil, err
		}
	}
	return key, nil
}

// readCredential's errors name the setting and not the path, where people paste secrets.
func readCredential(setting, path string) (string, error) {
	var data []byte
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		// Windows tools write a byte-order mark, and often UTF-16.
		data, err = io.ReadAll(io.LimitReader(transform.NewReader(file, unicode.BOMOverride(transform.Nop)), maxCredentialBytes+1))
	}
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	if err != nil {
		return "", &safeError{setting + ": " + err.Error()}
	}
	words := strings.Fields(string(data))
	if len(words) != 1 || len(data) > maxCredentialBytes {
		return "", &safeError{setting + ": the file must hold the value and nothing else"}
	}
	return words[0], nil
}
