package credentials

import (
	"cmp"
	"encoding/json"
	"os"
	"slices"

	"github.com/aliyun/credentials-go/credentials/providers"
)

type cliProfile struct {
	Name           string `json:"name"`
	Mode           string `json:"mode"`
	ProcessCommand string `json:"process_command"`
	URI            string `json:"credentials_uri"`

	SourceProfile string `json:"source_profile"`
	RoleARN       string `json:"ram_role_arn"`
	SessionName   string `json:"ram_session_name"`
	Seconds       int    `json:"expired_seconds"`
	STSRegion     string `json:"sts_region"`
	EnableVPC     bool   `json:"enable_vpc"`
	Policy        string `json:"policy"`
	ExternalID    string `json:"external_id"`
}

// openOwnProfile builds the provider of a CLI profile whose key comes from a helper
// or a URI. The vendor's would write a helper's key into the user's file, and does
// not know the other. For any other profile, and for a file that cannot be read, it
// returns errNotSetUp.
func (c Config) openOwnProfile(path string) (provider, error) {
	var file struct {
		Current  string
		Profiles []cliProfile
	}
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &file) != nil {
		return nil, errNotSetUp
	}
	return c.ownProvider(file.Profiles, cmp.Or(os.Getenv("ALIBABA_CLOUD_PROFILE"), file.Current))
}

func (c Config) ownProvider(profiles []cliProfile, name string) (provider, error) {
	i := slices.IndexFunc(profiles, func(p cliProfile) bool { return p.Name == name })
	if i < 0 {
		return nil, errNotSetUp
	}
	switch p := profiles[i]; p.Mode {
	case "External":
		return &helper{command: p.ProcessCommand, stsEndpoint: c.STSEndpoint}, nil
	case "CredentialsURI":
		if p.URI == "" {
			return nil, &safeError{"the CLI profile has no credentials_uri"}
		}
		return providers.NewURLCredentialsProviderBuilder().WithUrl(p.URI).Build()
	case "ChainableRamRoleArn":
		others := slices.DeleteFunc(slices.Clone(profiles), func(p cliProfile) bool { return p.Name == name })
		if !slices.ContainsFunc(others, func(other cliProfile) bool { return other.Name == p.SourceProfile }) {
			// On a loop, the vendor's provider would overflow its stack.
			return nil, &safeError{"source_profile names no profile, or leads in a circle"}
		}
		inner, err := c.ownProvider(others, p.SourceProfile)
		if err != nil {
			return nil, err
		}
		return p.assumeRole(inner, c.STSEndpoint)
	}
	return nil, errNotSetUp
}
