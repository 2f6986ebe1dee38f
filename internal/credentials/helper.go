package credentials

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"os/exec"
	"runtime"
	"strings"
	"time"

	"github.com/aliyun/credentials-go/credentials/providers"
	"github.com/kballard/go-shellquote"
)

const (
	helperTimeout = time.Minute
	renewAhead    = 3 * time.Minute
)

// helper runs the program of an External profile. The vendor's provider runs it for
// almost every call, prints what it cannot parse, and ignores a role that it names.
type helper struct {
	command     string
	stsEndpoint string

	current provider  // nil before the first run
	renewAt time.Time // zero: when Quick BI refuses the key
}

type helperReply struct {
	cliProfile
	ID         string `json:"access_key_id"`
	Secret     string `json:"access_key_secret"`
	Token      string `json:"sts_token"`
	Expiration any    `json:"expiration"`
}

func (*helper) GetProviderName() string { return "external" }

func (h *helper) GetCredentials() (*providers.Credentials, error) {
	if h.current == nil || !h.renewAt.IsZero() && time.Now().After(h.renewAt) {
		reply, err := h.run()
		if err != nil {
			return nil, err
		}
		if h.current, err = h.providerFor(reply); err != nil {
			return nil, err
		}
		h.renewAt = reply.renewAt()
	}
	return h.current.GetCredentials()
}

func (h *helper) run() (reply helperReply, err error) {
	command := h.command
	if runtime.GOOS == "windows" { // There a backslash is part of a path.
		command = strings.ReplaceAll(strings.ReplaceAll(command, `\`, `\\`), `\\"`, `\"`)
	}
	args, err := shellquote.Split(command)
	if err != nil || len(args) == 0 {
		return reply, &safeError{"process_command is empty, or has an open quote"}
	}
	ctx, cancel := context.WithTimeout(context.Background(), helperTimeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, args[0], args[1:]...)
	cmd.WaitDelay = time.Second
	output, err := cmd.Output()
	if err == nil && json.Unmarshal(output, &reply) != nil {
		err = errors.New("failed to parse external command output")
	}
	return reply, err
}

func (h *helper) providerFor(reply helperReply) (provider, error) {
	key := fixed{AccessKeyId: reply.ID, AccessKeySecret: reply.Secret, SecurityToken: reply.Token}
	lacksKey := reply.ID == "" || reply.Secret == ""
	lacksToken := reply.Mode == "StsToken" && reply.Token == ""
	switch {
	case reply.Mode == "RamRoleArn" && reply.RoleARN != "":
		return reply.assumeRole(key, h.stsEndpoint)
	case strings.Contains(reply.Mode, "RamRoleArn") || lacksKey || lacksToken:
		return nil, &safeError{"the helper of the CLI profile gave no usable key; it must answer with the mode AK, StsToken, or RamRoleArn with ram_role_arn, and their fields"}
	}
	return key, nil
}

func (r helperReply) renewAt() time.Time {
	var expiry time.Time
	switch value := r.Expiration.(type) {
	case string:
		expiry, _ = time.Parse(time.RFC3339, value) // A time without a zone says too little.
	case float64:
		expiry = time.Unix(int64(value), 0)
	}
	if expiry.Unix() <= 0 {
		return time.Time{}
	}
	life := time.Until(expiry)
	return time.Now().Add(max(life-renewAhead, life/2, lookupPause))
}

// fixed serves one key.
type fixed providers.Credentials

func (fixed) GetProviderName() string { return "fixed" }

func (f fixed) GetCredentials() (*providers.Credentials, error) {
	return new(providers.Credentials(f)), nil
}

func (p cliProfile) assumeRole(base provider, stsEndpoint string) (provider, error) {
	return providers.NewRAMRoleARNCredentialsProviderBuilder().WithCredentialsProvider(base).
		WithRoleArn(p.RoleARN).WithRoleSessionName(cmp.Or(p.SessionName, "quickbi_exporter")).WithDurationSeconds(p.Seconds).WithStsEndpoint(stsEndpoint).
		WithStsRegionId(p.STSRegion).WithEnableVpc(p.EnableVPC).WithPolicy(p.Policy).WithExternalId(p.ExternalID).Build()
}
