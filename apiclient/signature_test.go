package apiclient

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"testing"
)

// The inputs and the signature are the example in Alibaba Cloud's API reference.
func TestPublishedSignature(t *testing.T) {
	r := httptest.NewRequest(http.MethodPost,
		"https://ecs.cn-shanghai.aliyuncs.com/?RegionId=cn-shanghai&ImageId=win2019_1809_x64_dtc_zh-cn_40G_alibase_20230811.vhd", nil)
	r.Header.Set("x-acs-action", "RunInstances")
	r.Header.Set("x-acs-version", "2014-05-26")
	r.Header.Set("x-acs-date", "2023-10-26T10:22:32Z")
	r.Header.Set("x-acs-signature-nonce", "3156853299f313e23d1673dc12e1703d")
	r.Header.Set("x-acs-content-sha256", EmptyBodyHash)
	r.Header.Set("accept", "application/json")

	const want = "ACS3-HMAC-SHA256 Credential=YourAccessKeyId," +
		"SignedHeaders=host;x-acs-action;x-acs-content-sha256;x-acs-date;x-acs-signature-nonce;x-acs-version," +
		"Signature=06563a9e1b43f5dfe96b81484da74bceab24a1d853912eee15083a6f0f3283c0"
	if got := Authorization(r, "YourAccessKeyId", "YourAccessKeySecret"); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestQueryFollowsRFC3986(t *testing.T) {
	const want = "a=%20%2A~%2B%E9%94%80&b="
	if got := CanonicalQuery(url.Values{"b": {""}, "a": {" *~+销"}}); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
