// Package catalog gives Quick BI's permission keys the names and the order
// in which people see them.
package catalog

// Entry is an API name and its readable form.
type Entry struct{ Key, Name string }

// WorkspaceKeys lists the documented permission keys of workspace roles.
func WorkspaceKeys() []Entry {
	return []Entry{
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
func OrganizationKeys() []Entry {
	return []Entry{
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

// Name returns the readable form of a key of either scope, or else the key.
func Name(key string) string {
	for _, entry := range append(WorkspaceKeys(), OrganizationKeys()...) {
		if entry.Key == key {
			return entry.Name
		}
	}
	return key
}
