package apiclient_test

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestWhichWorksArePublic(t *testing.T) {
	simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		sim.Script(simtest.Always(simulator.Reply{Body: `{"Success": true, "Result": {"TotalNum": 6, "Data": [
			{"WorksId": "b", "PublicFlag": "true", "PublicInvalidTime": 0, "Status": 3},
			{"WorksId": "a", "PublicFlag": true, "PublicInvalidTime": 1721366354000, "WorkName": "N", "WorkType": "PAGE",
			 "WorkspaceId": "w", "WorkspaceName": "W", "OwnerId": "o", "OwnerName": "O"},
			{"WorksId": "c", "PublicFlag": true, "PublicInvalidTime": "never", "WorkName": {}},
			{"WorksId": "d", "PublicFlag": false, "Auth3rdFlag": 1, "Status": 1},
			{"WorksId": "e"}, {"WorksId": "f", "PublicFlag": "maybe"}]}}`}))
		got, err := client.PublicWorks(t.Context(), new(apiclient.Read))
		want := &apiclient.PublicWorks{Total: 6, FlagsPrivate: true, Unknown: []string{"e", "f"}, Flagged: []apiclient.Work{
			{ID: "a", Name: "N", Type: "PAGE", Workspace: apiclient.Workspace{ID: "w", Name: "W"}, OwnerID: "o", OwnerName: "O", Expires: time.UnixMilli(1721366354000)},
			{ID: "b"}, {ID: "c"},
		}}
		if diff := cmp.Diff(want, got); diff != "" || err != nil {
			t.Errorf("%v (-want +got):\n%s", err, diff)
		}

		for _, rows := range []string{`[{"PublicFlag": false}]`, `[null]`} {
			sim.Script(simtest.Always(simulator.Reply{Body: `{"Success": true, "Result": {"TotalNum": 1, "Data": ` + rows + `}}`}))
			_, err = client.PublicWorks(t.Context(), new(apiclient.Read))
			simtest.WantCode(t, err, "InvalidReply")
		}
	})
}
