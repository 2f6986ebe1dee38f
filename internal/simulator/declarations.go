package simulator

import (
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
)

// declaration is an operation as Alibaba Cloud's API metadata has it, and what answers it here.
type declaration struct {
	method     string
	parameters map[string]parameter
	perform    func(*Organization, Call) Reply
}

type parameter struct {
	required bool
	integer  *limits // nil: a string
}

type limits struct{ minimum, maximum int64 }

// declarations is the one table of the operations. A call that departs from it is refused.
func declarations() map[string]declaration {
	type parameters = map[string]parameter
	text := parameter{}
	integer := parameter{integer: &limits{math.MinInt64, math.MaxInt64}}
	roleID := parameter{required: true, integer: integer.integer}
	upTo := func(maximum int64) parameter { return parameter{integer: &limits{1, maximum}} }
	return map[string]declaration{
		"ListWorkspaceRoles": {
			http.MethodPost, parameters{"WorkspaceId": {required: true}},
			(*Organization).listWorkspaceRoles,
		},
		"QueryOrganizationWorkspaceList": {
			http.MethodPost, parameters{"Keyword": text, "UserId": text, "PageNum": upTo(1_000_000), "PageSize": upTo(1000)},
			(*Organization).listWorkspaces,
		},
		"ListWorkspaceRoleUsers": {
			http.MethodPost, parameters{"RoleId": roleID, "WorkspaceId": text, "Keyword": text, "PageNum": integer, "PageSize": integer},
			(*Organization).listWorkspaceRoleUsers,
		},
		"ListOrganizationRoles": {
			http.MethodPost, parameters{},
			(*Organization).listOrganizationRoles,
		},
		"ListOrganizationRoleUsers": {
			http.MethodPost, parameters{"RoleId": roleID, "Keyword": text, "PageNum": integer, "PageSize": integer},
			(*Organization).listOrganizationRoleUsers,
		},
		"QueryUserList": {
			http.MethodGet, parameters{"Keyword": text, "PageNum": upTo(99_999_999), "PageSize": upTo(1000)},
			(*Organization).listUsers,
		},
		"QueryWorksByOrganization": {
			http.MethodPost, parameters{"WorksType": text, "Status": integer, "ThirdPartAuthFlag": integer, "PageNum": upTo(99_999_999), "PageSize": upTo(1000)},
			(*Organization).listWorks,
		},
	}
}

// Operations returns the names of those that a Simulator answers, sorted.
func Operations() []string { return slices.Sorted(maps.Keys(declarations())) }

// check returns the zero Reply for a call that is as declared.
func (d declaration) check(method string, call Call) Reply {
	if d.perform == nil {
		return Reply{Status: http.StatusNotFound, Code: "InvalidAction.NotFound", Message: "No such operation."}
	}
	if method != d.method {
		return Reply{Code: "UnsupportedHTTPMethod", Message: "This operation takes " + d.method + "."}
	}
	for name, p := range d.parameters {
		if p.required && call.Parameters.Get(name) == "" {
			return Reply{Code: "System.Param.Empty", Message: name + " is required."}
		}
	}
	for name, values := range call.Parameters {
		p, declared := d.parameters[name]
		if !declared || len(values) > 1 || !p.allows(values[0]) {
			return Reply{Code: "Invalid.Parameter", Message: fmt.Sprintf("%s=%s is not as declared.", name, values)}
		}
	}
	return Reply{}
}

func (p parameter) allows(value string) bool {
	if p.integer == nil {
		return true
	}
	n, err := strconv.ParseInt(value, 10, 64)
	return err == nil && n >= p.integer.minimum && n <= p.integer.maximum
}
