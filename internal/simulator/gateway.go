package simulator

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

const (
	codeThrottled = "Throttling.User"
	maxClockSkew  = 15 * time.Minute
)

// gateway authenticates and throttles.
type gateway struct {
	nonces      map[string]bool
	noncesSince time.Time

	window      time.Time
	windowCalls int
}

// admit returns the zero Reply for a request that may pass.
func (g *gateway) admit(r *http.Request, state *State) Reply {
	if refusal := authenticate(r, state); refusal.Code != "" {
		return refusal
	}
	now := time.Now()
	if now.Sub(g.noncesSince) > maxClockSkew {
		g.nonces, g.noncesSince = map[string]bool{}, now
	}
	nonce := r.Header.Get("X-Acs-Signature-Nonce")
	if g.nonces[nonce] {
		return Reply{Code: "SignatureNonceUsed", Message: "The nonce has been used before."}
	}
	g.nonces[nonce] = true

	if now.Sub(g.window) >= time.Second {
		g.window, g.windowCalls = now, 0
	}
	g.windowCalls++
	if state.Quota > 0 && g.windowCalls > state.Quota {
		reset := g.window.Add(time.Second)
		left := reset.Sub(now).Milliseconds() + 1
		header := http.Header{}
		header.Set("X-Acs-Retry-After", strconv.FormatInt(left, 10))
		header.Set("X-RateLimit-User-API", fmt.Sprintf("Remain:0,Limit:%d,Time:1000,TimeLeft:%d,Reset:%d", state.Quota, left, reset.UnixMilli()))
		if state.NoWaitHeaders {
			header = nil
		}
		return Reply{Code: codeThrottled, Message: "The quota is used up.", Header: header}
	}
	return Reply{}
}

func authenticate(r *http.Request, state *State) Reply {
	key, authorization := state.Key, r.Header.Get("Authorization")
	date, err := time.Parse(apiclient.DateLayout, r.Header.Get("X-Acs-Date"))
	// The real gateway repeats the request, token and all, and clients must cope.
	canonical, _ := apiclient.CanonicalRequest(r)
	switch {
	case err != nil, authorization == "", r.Header.Get("X-Acs-Signature-Nonce") == "", r.Header.Get("X-Acs-Content-Sha256") != apiclient.EmptyBodyHash:
		return Reply{Code: "IncompleteSignature", Message: "A signature header is missing or malformed."}
	case r.URL.Path != "/" || r.Header.Get("X-Acs-Version") != "2022-01-01":
		return Reply{Status: http.StatusNotFound, Code: "InvalidAction.NotFound", Message: "No such path or version."}
	case !strings.Contains(authorization, " Credential="+key.ID+","):
		return Reply{Status: http.StatusNotFound, Code: "InvalidAccessKeyId.NotFound", Message: "No such access key."}
	case authorization != apiclient.Authorization(r, key.ID, key.Secret):
		return Reply{Code: "SignatureDoesNotMatch", Message: "The canonical request was: " + canonical}
	case r.Header.Get("X-Acs-Security-Token") != key.Token:
		return Reply{Code: "InvalidSecurityToken.Expired", Message: "Not valid: " + r.Header.Get("X-Acs-Security-Token")}
	case time.Now().Add(state.ClockSkew).Sub(date).Abs() > maxClockSkew:
		return Reply{Code: "InvalidTimeStamp.Expired", Message: "The date is too far from the server's."}
	}
	return Reply{}
}
