package credentials

import (
	"errors"
	"os"
	"path/filepath"
	"strings"

	"github.com/aliyun/credentials-go/credentials/providers"
)

type provider = providers.CredentialsProvider

// source is somewhere that a key can come from.
type source struct {
	name   string
	remedy string
	// open returns errNotSetUp if nothing asks for this source.
	open func() (provider, error)
	// unasked marks a source that is tried without being set up, so that its
	// failure is no news.
	unasked bool
	// inMemory marks a source that answers at once, without a file or the network.
	inMemory bool
}

var errNotSetUp = errors.New("not set up")

// sources lists where to look for the key, in order. Without a key or files it
// is the vendor's standard chain, whose own provider cannot be kept from
// falling through to another identity.
func (c Config) sources() []source {
	local := func() (provider, error) { return localProvider{c}, nil }
	switch {
	case c.AccessKeyID != "":
		return []source{{name: "the given key", remedy: "Give both the key's ID and its secret.", open: local, inMemory: true}}
	case c.AccessKeyIDFile != "":
		return []source{{name: "the credential files", remedy: "Check the files under credentials, and that this user can read them.", open: local}}
	}
	return []source{
		{name: "the environment", remedy: "Set both ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET.", open: openEnvironment, inMemory: true},
		{name: "OIDC (RRSA)", open: c.openOIDC, remedy: "Check ALIBABA_CLOUD_ROLE_ARN, ALIBABA_CLOUD_OIDC_PROVIDER_ARN and ALIBABA_CLOUD_OIDC_TOKEN_FILE, " +
			"that RRSA is enabled on the cluster, and that the role trusts the cluster's OIDC provider and this service account."},
		{name: "the CLI profile", open: c.openCLIProfile, remedy: `Check the profile with "aliyun configure get". The helper of an External profile must print ` +
			"its JSON and nothing else. ALIBABA_CLOUD_CLI_PROFILE_DISABLED=true turns this source off."},
		{name: "the ini profile", open: openINIProfile, remedy: "Check ~/.alibabacloud/credentials, or the file in ALIBABA_CLOUD_CREDENTIALS_FILE."},
		{name: "the ECS instance role", open: openInstanceRole, unasked: true, remedy: "Check that the instance has a RAM role, and that NO_PROXY has the metadata address."},
		{name: "the credentials URI", open: openURI, remedy: "Check ALIBABA_CLOUD_CREDENTIALS_URI, and the service behind it."},
	}
}

func openEnvironment() (provider, error) {
	if os.Getenv("ALIBABA_CLOUD_ACCESS_KEY_ID")+os.Getenv("ALIBABA_CLOUD_ACCESS_KEY_SECRET") == "" {
		return nil, errNotSetUp
	}
	return providers.NewEnvironmentVariableCredentialsProviderBuilder().Build()
}

func (c Config) openOIDC() (provider, error) {
	if os.Getenv("ALIBABA_CLOUD_OIDC_PROVIDER_ARN")+os.Getenv("ALIBABA_CLOUD_OIDC_TOKEN_FILE")+os.Getenv("ALIBABA_CLOUD_OIDC_TOKEN") == "" {
		return nil, errNotSetUp
	}
	return providers.NewOIDCCredentialsProviderBuilder().WithSTSEndpoint(c.STSEndpoint).Build()
}

// profileFile returns the file that a variable names, or else the usual one in
// the home directory if that exists.
func profileFile(variable, usual string) (string, error) {
	if path := os.Getenv(variable); path != "" {
		return path, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", errNotSetUp
	}
	path := filepath.Join(home, usual)
	if _, err := os.Stat(path); err != nil {
		return "", errNotSetUp
	}
	return path, nil
}

func (c Config) openCLIProfile() (provider, error) {
	path, err := profileFile("ALIBABA_CLOUD_CONFIG_FILE", ".aliyun/config.json")
	if err != nil || strings.EqualFold(os.Getenv("ALIBABA_CLOUD_CLI_PROFILE_DISABLED"), "true") {
		return nil, errNotSetUp
	}
	if p, err := c.openOwnProfile(path); !errors.Is(err, errNotSetUp) {
		return p, err
	}
	return providers.NewCLIProfileCredentialsProviderBuilder().Build()
}

func openINIProfile() (provider, error) {
	if _, err := profileFile("ALIBABA_CLOUD_CREDENTIALS_FILE", ".alibabacloud/credentials"); err != nil {
		return nil, err
	}
	return providers.NewProfileCredentialsProviderBuilder().Build()
}

func openInstanceRole() (provider, error) {
	if strings.EqualFold(os.Getenv("ALIBABA_CLOUD_ECS_METADATA_DISABLED"), "true") {
		return nil, errNotSetUp
	}
	return providers.NewECSRAMRoleCredentialsProviderBuilder().Build()
}

func openURI() (provider, error) {
	if os.Getenv("ALIBABA_CLOUD_CREDENTIALS_URI") == "" {
		return nil, errNotSetUp
	}
	return providers.NewURLCredentialsProviderBuilder().Build()
}
