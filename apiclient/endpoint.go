package apiclient

import (
	"errors"
	"net/netip"
	"net/url"
	"strings"
)

// Regions lists the regions known to serve the API.
func Regions() []string {
	return []string{
		"cn-hangzhou", "cn-hongkong", "cn-shanghai-finance-1", "ap-southeast-1", "ap-southeast-3",
		"ap-southeast-5", "ap-northeast-1", "eu-central-1", "us-east-1", "me-central-1",
	}
}

// EndpointFor returns a region's public endpoint.
func EndpointFor(region string) string {
	return "https://quickbi-public." + region + ".aliyuncs.com"
}

// NormalizeEndpoint turns a host or URL into "scheme://host". Its errors do not repeat
// the input, which may hold a password.
func NormalizeEndpoint(address string) (string, error) {
	address = strings.ToLower(strings.TrimSpace(address))
	if !strings.Contains(address, "://") {
		address = "https://" + address
	}
	u, err := url.Parse(address)
	switch {
	case err != nil, u.Hostname() == "", strings.ContainsAny(u.Host, "*%"), u.Scheme != "https" && u.Scheme != "http":
		return "", errors.New("not a host name or an https:// URL; write it like quickbi-public.cn-hangzhou.aliyuncs.com")
	case u.User != nil, strings.Trim(u.Path, "/")+u.RawQuery+u.Fragment != "":
		return "", errors.New("has a user, path or query; keep only the scheme, host and port")
	case u.Scheme == "http" && !isLoopback(u.Hostname()):
		return "", errors.New("http:// is allowed on loopback only, as it would expose the credentials; use https://")
	}
	return u.Scheme + "://" + u.Host, nil
}

func isLoopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return host == "localhost" || err == nil && ip.IsLoopback()
}
