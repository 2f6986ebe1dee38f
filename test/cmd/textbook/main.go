// Command textbook is the benchmark's yardstick: it serves the exporter's series
// the usual way, as constant metrics built on each scrape. It holds its roles
// in memory and polls nothing, which flatters it.
package main

import (
	"flag"
	"log"
	"net"
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func collect(org simulator.Organization) prometheus.CollectorFunc {
	return func(ch chan<- prometheus.Metric) {
		gauge := func(name string, labels ...string) func(float64, ...string) {
			desc := prometheus.NewDesc("quickbi_workspace_"+name, name, append([]string{"workspace_id"}, labels...), nil)
			return func(value float64, labelValues ...string) {
				ch <- prometheus.MustNewConstMetric(desc, prometheus.GaugeValue, value, labelValues...)
			}
		}
		info, up, lastSuccess := gauge("info", "workspace_name"), gauge("up"), gauge("last_success_timestamp_seconds")
		roles, roleInfo := gauge("roles", "role_type"), gauge("role_info", "role_id", "role_type", "role_name")
		grants, permission := gauge("role_grants", "role_id", "role_type"), gauge("role_permission", "role_id", "role_type", "auth_key", "action")

		for _, w := range org.Workspaces {
			info(1, w.ID, w.Name)
			up(1, w.ID)
			lastSuccess(float64(time.Now().Unix()), w.ID)
			counts := map[string]float64{}
			for _, role := range w.Roles {
				id, roleType, held := strconv.FormatInt(role.ID, 10), "custom", 0.0
				if role.System {
					roleType = "system"
				}
				counts[roleType]++
				for _, grant := range role.Grants {
					for _, action := range grant.Actions {
						permission(1, w.ID, id, roleType, grant.Key, action)
						held++
					}
				}
				roleInfo(1, w.ID, id, roleType, role.Name)
				grants(held, w.ID, id, roleType)
			}
			for roleType, count := range counts {
				roles(count, w.ID, roleType)
			}
		}
	}
}

func main() {
	workspaces := flag.Int("workspaces", 1000, "how many workspaces")
	customRoles := flag.Int("custom-roles", 6, "how many custom roles in each")
	flag.Parse()

	registry := prometheus.NewRegistry()
	registry.MustRegister(collect(simulator.Generate(*workspaces, *customRoles)))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Fatal(err)
	}
	log.Println("Listening on", listener.Addr())
	log.Fatal(http.Serve(listener, promhttp.HandlerFor(registry, promhttp.HandlerOpts{})))
}
