package apiclient

import (
	"net/http"
	"strings"
)

// Codes for failures that Quick BI did not name.
const (
	codeNetwork        = "Network"
	codeTimeout        = "Timeout"
	codeCredentials    = "Credentials"
	codeInvalidReply   = "InvalidReply"
	codeIncompleteList = "IncompleteList"
	codeLimit          = "LimitExceeded"
	codeNoWorkspaces   = "NoWorkspaces"
	codeImplausible    = "ImplausibleReply"
)

// kind decides whether and how a failure is retried.
type kind int

const (
	permanent kind = iota
	transient
	timedOut
	throttled
	badKey // retried only if the credentials have changed
	denied // the key is good, but its identity may not call
)

func (k kind) attempts() int {
	switch k {
	case throttled:
		return 6
	case transient:
		return 3
	case timedOut, badKey:
		return 2
	default:
		return 1
	}
}

type rule struct {
	class string
	kind  kind
	hint  string
}

// rule classifies by code first: Quick BI sends transient errors as HTTP 400,
// and has sent permanent ones as 500.
func (e *Error) rule() rule {
	if kind, hint := documented(e.Code); hint != "" {
		return rule{e.Code, kind, hint}
	}
	like := func(class, code string) rule {
		kind, hint := documented(code)
		return rule{class, kind, hint}
	}
	switch {
	case strings.HasPrefix(e.Code, "InvalidSecurityToken."):
		return like("InvalidSecurityToken", "InvalidSecurityToken")
	case strings.HasPrefix(e.Code, "Throttling."), e.Status == http.StatusTooManyRequests:
		return like("Throttling", "Throttling")
	case e.Status >= 500:
		return like("HTTP5xx", "ServiceUnavailable")
	case e.Status >= 300 && e.Status < 400:
		return rule{"HTTP3xx", permanent, "Redirects are not followed. Check the endpoint, and any proxy on the way."}
	default:
		return rule{"Other", permanent, "Check the endpoint and any proxy, then look the code up in the Quick BI API reference or give the request ID to Alibaba Cloud support."}
	}
}

// documented returns an empty hint for a code that it does not know.
func documented(code string) (kind, string) {
	switch code {
	case "Throttling", "Throttling.User", "Throttling.Api":
		return throttled, "The account's API quota is used up. Lower api.rate_limit, raise cache.ttl, or find the account's other callers."
	case "Internal.System.Error", "ServiceUnavailable", "SignatureNonceUsed":
		return transient, "Quick BI or a proxy is in trouble. If it lasts, give the request ID to Alibaba Cloud support."
	case codeNetwork:
		return transient, "Check the region or endpoint, DNS, the firewall, HTTPS_PROXY and CA certificates (SSL_CERT_FILE names a private CA)."
	case codeTimeout:
		return timedOut, "Check the firewall and HTTPS_PROXY, or raise api.timeout. A VPC endpoint answers only inside its VPC."
	case "Invalid.Workspace":
		return permanent, "The workspace is not in this organization. Check its ID and the region, or remove it from the configuration."
	case "Application.Object.NotExist":
		return permanent, "The workspace or role no longer exists. If it is a workspace that the configuration lists, correct its ID or remove it."
	case codeNoWorkspaces:
		return permanent, "Nothing is watched. Check discovery.include and discovery.exclude, the region, and that the organization has workspaces."
	case codeImplausible:
		return permanent, "Every workspace has an administrator, so its role list cannot be empty. Compare with the console, and if it lasts, report it with the output of verify --share."
	case "User.Role.NotExist":
		return permanent, "The role was deleted. The next poll of its workspace drops it."
	case "InvalidAccessKeyId.NotFound", "InvalidAccessKeyId.Inactive":
		return badKey, "The AccessKey is unknown or disabled. Check its ID, or enable it in the RAM console."
	case "SignatureDoesNotMatch", "IncompleteSignature":
		return badKey, "Check that the AccessKey secret belongs to the AccessKey ID, and that no proxy rewrites requests."
	case "InvalidSecurityToken":
		return badKey, "The security token has expired or belongs to another AccessKey. Renew the temporary credentials."
	case codeCredentials:
		return permanent, "Set ALIBABA_CLOUD_ACCESS_KEY_ID and ALIBABA_CLOUD_ACCESS_KEY_SECRET, or check the files and role_arn under credentials."
	case "InvalidTimeStamp.Expired":
		return permanent, "This machine's clock is over 15 minutes off. Synchronize it."
	case "Ram.AuthCheck.Error", "Forbidden.RAM", "NoPermission":
		return denied, "Allow the RAM action quickbi-public:{operation} on resource * (see deploy/ram-policy.json). A change can take 5 minutes."
	case "Access.Forbidden", "Not.ApiCall.AuthUser", "Invalid.User.Admin", "User.Not.WorkspaceAdmin":
		return denied, "Make the caller an organization administrator or API user in Quick BI, which must be Professional edition or above. A change can take 5 minutes."
	case "User.Not.In.Organization", "ApiUser.Not.Exists", "UserInfo.Error":
		return denied, "Check the region, add the caller to the Quick BI organization as an organization administrator, and log in to Quick BI with it once."
	case "Instance.Expired":
		return permanent, "The Quick BI subscription has expired. Renew it."
	case "Instance.Not.Exist", "Invalid.Organization":
		return denied, "The account has no Quick BI organization here. Check the region (cn-hangzhou for all of mainland China) and the subscription."
	case "Invalid.Parameter", "Invalid.Parameter.Error", "Invalid.Param.Error", "System.Param.Empty":
		return permanent, "Quick BI refused a parameter. Check the workspace ID."
	case "UnsupportedHTTPMethod":
		return permanent, "The exporter called with the wrong HTTP method, which is its own fault. Upgrade it, or report this with the output of verify --share."
	case codeInvalidReply:
		return permanent, "The reply is not what the API documents. Check that the endpoint is Quick BI's and that no proxy answers in its place."
	case codeIncompleteList:
		return permanent, "The list broke off while it was read, and the next poll reads it again. If it lasts, give the request ID to Alibaba Cloud support."
	case codeLimit:
		return permanent, "The reply is far larger than any expected. Check the endpoint; docs/configuration.md lists the limits."
	}
	return permanent, ""
}
