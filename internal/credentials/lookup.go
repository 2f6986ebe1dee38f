package credentials

import (
	"errors"
	"strings"

	"github.com/aliyun/credentials-go/credentials/providers"
)

// tap is a source that has given a key, ready to give the next.
type tap struct {
	source   source
	provider provider
	// passed is the failure of an earlier source that is set up. The key may
	// then be of an identity that was never meant to be used.
	passed *Error
}

// Error is a failure to get a key. Its text is wholly ours, as the
// vendor's can quote a profile file, a reply or a signed URL.
type Error struct{ Cause, Remedy string }

func (e *Error) Error() string { return e.Cause }

// safeError is an error of ours that passes through a provider.
type safeError struct{ text string }

func (e *safeError) Error() string { return e.text }

// openTap finds the first source that gives a key. If pinned is not empty, it
// tries only the source of that name.
func (c Config) openTap(pinned string) (*tap, *Error) {
	var passed *Error
	for _, s := range c.sources() {
		if pinned != "" && s.name != pinned {
			continue
		}
		var first *providers.Credentials
		p, err := s.open()
		if err == nil {
			first, err = ask(p)
		}
		isSetUp := !s.unasked && !errors.Is(err, errNotSetUp)
		switch {
		case err == nil:
			return c.assumeRole(&tap{s, &checked{s, p, first}, passed})
		case pinned != "" || passed == nil && isSetUp:
			passed = s.explain(err)
		}
	}
	if passed != nil {
		return nil, passed
	}
	return nil, &Error{Cause: "the standard credential chain gave no credentials"}
}

func (c Config) assumeRole(t *tap) (*tap, *Error) {
	if c.RoleARN == "" {
		return t, nil
	}
	role, err := cliProfile{RoleARN: c.RoleARN, ExternalID: c.ExternalID}.assumeRole(t.provider, c.STSEndpoint)
	if err != nil {
		return nil, t.explain(err)
	}
	t.provider = role
	return t, nil
}

func (t *tap) key() (Key, *Error) {
	found, err := ask(t.provider)
	if err != nil {
		return Key{}, t.explain(err)
	}
	return Key{found.AccessKeyId, found.AccessKeySecret, found.SecurityToken}, nil
}

// explain tells the source's errors, which checked has explained, from those of
// assuming the role.
func (t *tap) explain(err error) *Error {
	if explained, ok := errors.AsType[*Error](err); ok {
		return explained
	}
	if t.passed != nil {
		return t.passed
	}
	return describe(err, "the role in role_arn could not be assumed",
		"Check role_arn and external_id, that the role trusts the identity from "+t.source.name+", and that this may call sts:AssumeRole.")
}

func (s source) explain(err error) *Error {
	if ours, ok := errors.AsType[*safeError](err); ok {
		return &Error{ours.text, s.remedy}
	}
	return describe(err, s.name+" gave no credentials", s.remedy)
}

func describe(err error, cause, remedy string) *Error {
	text := err.Error()
	if strings.Contains(text, "parsing time") {
		return &Error{cause + " (its Expiration is not in UTC, or no time)", "Have it write Expiration as in 2026-06-30T10:00:00Z."}
	}
	for _, clue := range []string{
		"NoPermission", "EntityNotExist.OIDCProvider", "EntityNotExist.Role", "InvalidAccessKeyId", "SignatureDoesNotMatch",
		"InvalidTimeStamp.Expired", "AuthenticationFail", "no such file", "permission denied", "failed to parse external command output",
	} {
		if strings.Contains(text, clue) {
			return &Error{cause + " (" + clue + ")", remedy}
		}
	}
	for _, clue := range []string{"no such host", "connection refused", "unreachable", "certificate", "i/o timeout", "Timeout", "deadline exceeded", "proxyconnect"} {
		if !strings.Contains(text, clue) {
			continue
		}
		if strings.Contains(text, "Action=AssumeRole") {
			remedy = "STS cannot be reached. In a VPC without internet access, set both ALIBABA_CLOUD_STS_REGION and " +
				"ALIBABA_CLOUD_VPC_ENDPOINT_ENABLED=true. Elsewhere check DNS, the firewall, HTTPS_PROXY and SSL_CERT_FILE."
		}
		return &Error{cause + " (" + clue + ")", remedy}
	}
	return &Error{cause, remedy}
}

// checked is a source's provider, whose errors are explained.
type checked struct {
	source source
	provider
	first *providers.Credentials // what showed that it works, for the first caller
}

func (c *checked) GetCredentials() (*providers.Credentials, error) {
	if first := c.first; first != nil {
		c.first = nil
		return first, nil
	}
	found, err := ask(c.provider)
	if err != nil {
		return nil, c.source.explain(err)
	}
	return found, nil
}

// ask returns a key that is not empty. Providers panic on some replies.
func ask(p provider) (found *providers.Credentials, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("the provider panicked")
		}
	}()
	if found, err = p.GetCredentials(); err != nil {
		return nil, err
	}
	for _, part := range []*string{&found.AccessKeyId, &found.AccessKeySecret, &found.SecurityToken} {
		*part = strings.TrimSpace(*part)
	}
	if found.AccessKeyId == "" || found.AccessKeySecret == "" {
		return nil, errors.New("the provider gave an empty key")
	}
	return found, nil
}
