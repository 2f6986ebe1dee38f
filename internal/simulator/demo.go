package simulator

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Demo returns a small, believable organization. It is invented, and has one of
// each finding.
func Demo() Organization {
	publisher := Role{ID: 40117, Name: "Report publisher", Grants: []Grant{
		Allow("portal_create", "edit", "list"), Allow("dashboard_create", "edit", "list"),
		Allow("report_create", "edit", "list"), Allow("cube", "use", "list"),
	}}
	engineer := Role{ID: 40152, Name: "数据工程师", Grants: []Grant{
		Allow("quick_etl", "edit", "list"), Allow("cube", "edit", "use", "list"), Allow("datasource", "edit", "use", "list"),
	}}
	auditor := Role{ID: 40203, Name: "External auditor", Grants: []Grant{
		Allow("dashboard_create", "list"), Allow("report_create", "list"), Allow("offline_download", "edit", "list"),
	}}
	storeManager := Role{ID: 40288, Name: "门店店长", Grants: []Grant{
		Allow("dashboard_create", "list"), Allow("data_form", "edit", "list"),
	}}
	supplyManager := storeManager
	supplyManager.Grants = storeManager.Grants[:1]
	draft := Role{ID: 40412, Name: "新建角色"}
	migration := Role{ID: 40391, Name: "Migration (temporary)", Grants: Presets()[0].Grants}

	workspace := func(id, name string, holders [4]int, custom ...Role) Workspace {
		roles := Presets()
		for i := range roles {
			roles[i] = roles[i].HeldBy(100*i, holders[i])
		}
		return Workspace{ID: id, Name: name, Roles: append(roles, custom...), NoPublicLinks: name != "Marketing"}
	}
	var allKeys []Grant
	for _, entry := range access.OrganizationKeys() {
		allKeys = append(allKeys, Allow(entry.Key))
	}
	daysAgo := func(days int) time.Time { return time.Now().AddDate(0, 0, -days).Truncate(time.Hour) }
	org := Organization{
		Nickname: demoLabel,
		Users: map[string]User{
			UserID(5):   {Joined: daysAgo(900), LastLogin: daysAgo(210)},
			UserID(421): {Joined: daysAgo(400)},
			UserID(446): {Joined: daysAgo(700), LastLogin: daysAgo(45), Inactive: true},
		},
		Workspaces: []Workspace{
			workspace("1c6f0b52-7a3e-4d19-9b40-52e8a1d7c301", "Finance", [4]int{2, 3, 9, 31}, publisher.HeldBy(400, 4), auditor.HeldBy(420, 2)),
			workspace("3e91d4a8-02bc-4f67-8c15-b7d0946e2a02", "销售分析", [4]int{3, 5, 18, 74}, publisher.HeldBy(402, 6), storeManager.HeldBy(500, 42)),
			workspace("58a27c3d-e6f1-40b8-a2d9-0c4b63f8e503", "Data platform", [4]int{6, 12, 4, 8}, engineer.HeldBy(440, 7), migration, publisher.HeldBy(400, 1)),
			workspace("7b04e9f6-5d28-4a73-b6e1-e93a20c5d404", "供应链", [4]int{2, 4, 7, 26}, engineer.HeldBy(440, 2), supplyManager.HeldBy(540, 3)),
			workspace("a4d83b17-c950-4e2a-87f3-61fb5d0e9c05", "Marketing", [4]int{1, 2, 11, 19}, publisher.HeldBy(406, 3)),
			workspace("d2f57a60-8b4c-4c05-9e78-3a1c7e42b606", "人力资源", [4]int{1, 1, 3, 6}, draft.HeldBy(430, 1)),
		},
		Roles: []Role{
			Role{ID: 111111111, Name: "组织管理员", System: true, Grants: allKeys}.HeldBy(0, 3),
			Role{ID: 111111112, Name: "权限管理员", System: true, Grants: []Grant{Allow("quick_monitor"), Allow("subscription"), Allow("enterprise_safety")}}.HeldBy(3, 2),
			Role{ID: 111111113, Name: "普通用户", System: true, Grants: []Grant{Allow("quick_monitor"), Allow("subscription")}}.HeldBy(5, 164),
			Role{ID: 50012, Name: "Embedding developer", Grants: []Grant{Allow("developer_openapi"), Allow("admin_authorize3rd")}}.HeldBy(440, 2),
		},
	}
	work := func(n, workspace, owner int, name, workType string, public bool) Work {
		return Work{ID: fmt.Sprintf("6e2d41b9-3c7a-4f58-a0d6-%012d", n), Name: name, Type: workType, WorkspaceID: org.Workspaces[workspace].ID, Owner: UserID(owner), Public: &public}
	}
	org.Works = []Work{
		work(1, 4, 406, "Campaign results", "PAGE", true),
		work(2, 4, 407, "Customer contact list", "REPORT", true),
		work(3, 1, 402, "门店销售日报", "PAGE", true),
		work(4, 4, 406, "Spring launch", "PAGE", true),
		work(5, 0, 400, "Monthly close", "REPORT", false),
		work(6, 3, 440, "库存周转", "PAGE", false),
	}
	org.Works[0].Expires = daysAgo(-20)
	org.Works[3].Expires = daysAgo(150)
	return org
}

// demoLabel gives a user of Demo a job and a number, which name nobody.
func demoLabel(userID string) string {
	n, err := strconv.Atoi(strings.TrimPrefix(userID, "user-"))
	if err != nil {
		return userID
	}
	jobs := map[int]string{
		0: "BI platform engineer", 6: "Operations specialist", 70: "Finance analyst", 100: "BI developer", 200: "Business analyst", 300: "Account manager",
		400: "Report author", 420: "Audit associate", 430: "HR specialist", 440: "Data engineer", 500: "Store manager", 540: "Supply planner", 600: "Consultant", 700: "Intern",
	}
	first := max(n, 0)
	for jobs[first] == "" {
		first--
	}
	return fmt.Sprintf("%s %02d", jobs[first], n-first+1)
}
