package apiclient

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

	SourceProfile string `json:"source_profile"`
	RoleARN       string `json:"ram_role_arn"`
	SessionName   string `json:"ram_session_name"`
	Seconds       int    `json:"expired_seconds"`
	STSRegion     string `json:"sts_region"`
	EnableVPC     bool   `json:"enable_vpc"`
	Policy        string `json:"policy"`
	ExternalID    string `json:"external_id"`
}

// openExternalProfile builds the provider of a CLI profile whose key comes from
// a helper. The vendor's would write that key into the user's file, and drop
// what it does not know from it. For any other profile, and for a file that
// cannot be read, it returns errNotSetUp.
func openExternalProfile(path string) (provider, error) {
	var file struct {
		Current  string
		Profiles []cliProfile
	}
	if data, err := os.ReadFile(path); err != nil || json.Unmarshal(data, &file) != nil {
		return nil, errNotSetUp
	}
	return externalProvider(file.Profiles, cmp.Or(os.Getenv("ALIBABA_CLOUD_PROFILE"), file.Current))
}

func externalProvider(profiles []cliProfile, name string) (provider, error) {
	i := slices.IndexFunc(profiles, func(p cliProfile) bool { return p.Name == name })
	if i < 0 {
		return nil, errNotSetUp
	}
	switch p := profiles[i]; p.Mode {
	case "External":
		return providers.NewExternalCredentialsProviderBuilder().WithProcessCommand(p.ProcessCommand).Build()
	case "ChainableRamRoleArn":
		others := slices.DeleteFunc(slices.Clone(profiles), func(p cliProfile) bool { return p.Name == name })
		if !slices.ContainsFunc(others, func(other cliProfile) bool { return other.Name == p.SourceProfile }) {
			// On a loop, the vendor's provider would overflow its stack.
			return nil, &safeError{"source_profile names no profile, or leads in a circle"}
		}
		inner, err := externalProvider(others, p.SourceProfile)
		if err != nil {
			return nil, err
		}
		return providers.NewRAMRoleARNCredentialsProviderBuilder().WithCredentialsProvider(inner).
			WithRoleArn(p.RoleARN).WithRoleSessionName(p.SessionName).WithDurationSeconds(p.Seconds).
			WithStsRegionId(p.STSRegion).WithEnableVpc(p.EnableVPC).WithPolicy(p.Policy).WithExternalId(p.ExternalID).Build()
	}
	return nil, errNotSetUp
}
