package access

import (
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Resource is a permission key, and the name under which people see it.
type Resource struct{ Key, Name string }

// WorkspaceKeys lists the documented permission keys of workspace roles.
func WorkspaceKeys() []Resource {
	return []Resource{
		{"portal_create", "Data portal"},
		{"dashboard_create", "Dashboard"},
		{"report_create", "Spreadsheet"},
		{"screen_create", "Data screen"},
		{"analysis", "Ad-hoc analysis"},
		{"offline_download", "Self-service retrieval"},
		{"data_form", "Data entry"},
		{"quick_etl", "Data preparation"},
		{"cube", "Dataset"},
		{"datasource", "Data source"},
	}
}

// OrganizationKeys lists the documented permission keys of organization roles.
func OrganizationKeys() []Resource {
	return []Resource{
		{"quick_monitor", "Metric monitoring"},
		{"subscription", "Subscriptions"},
		{"offline_download", "Self-service retrieval"},
		{"resource_package", "Resource packages"},
		{"organization_ask", "Organization AccessKey"},
		{"developer_openapi", "Open API"},
		{"data_service", "Data service"},
		{"admin_authorize3rd", "Embedding"},
		{"component_manage", "Custom components"},
		{"template_open", "Custom templates"},
		{"custom_driver", "Custom drivers"},
		{"open_platform_custom_plugin", "Custom plug-ins"},
		{"enterprise_safety", "Enterprise security"},
	}
}

// ResourceName returns the readable form of a key of either scope, or else the key.
func ResourceName(key string) string {
	for _, resource := range append(WorkspaceKeys(), OrganizationKeys()...) {
		if resource.Key == key {
			return resource.Name
		}
	}
	return key
}

// Columns returns the scope's documented permission keys, and then under their
// API names any others that are held.
func Columns(scope Scope, held []apiclient.Permission) []Resource {
	columns := WorkspaceKeys()
	if scope == OrganizationScope {
		columns = OrganizationKeys()
	}
	for _, p := range held {
		if !slices.ContainsFunc(columns, func(c Resource) bool { return c.Key == p.Key }) {
			columns = append(columns, Resource{Key: p.Key, Name: p.Key})
		}
	}
	return columns
}
