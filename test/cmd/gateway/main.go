// Command gateway is Quick BI for the Debian machine. It gives the vendor's sample reply
// to ListWorkspaceRoles, and once the file /run/custom-role exists a custom role too.
package main

import (
	"log"
	"net/http"
	"os"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func main() {
	const (
		sample = `{"RoleId":25,"RoleName":"空间管理员","AuthConfigList":[{"AuthKey":"portal_create","ActionAuthKeys":["edit"]}],"IsSystemRole":true}`
		custom = `{"RoleId":77,"RoleName":"R&D","AuthConfigList":[{"AuthKey":"cube","ActionAuthKeys":["use"]}],"IsSystemRole":false}`
	)
	sim := simulator.New(simulator.Organization{})
	sim.Script(func(simulator.Call) simulator.Reply {
		roles := sample
		if _, err := os.Stat("/run/custom-role"); err == nil {
			roles += "," + custom
		}
		return simulator.Reply{Body: `{"RequestId":"D787E1A3-A93C-424A-B626-C2B05DF8D885","Result":[` + roles + `],"Success":true}`}
	})
	log.Fatal(http.ListenAndServe("127.0.0.1:8080", sim))
}
