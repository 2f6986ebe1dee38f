package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

func reportOf(t *testing.T, withNames bool, snapshots ...string) *Report {
	data := query.Data{Live: polled.Inventory(historytest.Last(snapshots...)), DormantAfter: time.Hour, UserNames: withNames}
	review, err := data.Present().Review(query.Question{})
	if err != nil {
		t.Fatal(err)
	}
	return &Report{Review: review, Locale: locale.English()}
}

// sheetsOf gives each sheet as its rows, with bars between the cells.
func sheetsOf(t *testing.T, r *Report) map[string]string {
	var file bytes.Buffer
	if err := r.WriteWorkbook(&file); err != nil {
		t.Fatal(err)
	}
	workbook, err := excelize.OpenReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	sheets := map[string]string{}
	for _, name := range workbook.GetSheetList() {
		rows, err := workbook.GetRows(name)
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			sheets[name] += strings.Join(row, "|") + "\n"
		}
	}
	return sheets
}

func TestTheWorkbookAndTheJSONSayTheSame(t *testing.T) {
	r := reportOf(t, true, "0 | x 7:datasource@u 8 | y 9 | works=a", "1 | x 7:datasource@u 8 | y! | works=a")
	var text strings.Builder
	if err := r.WriteJSON(&text); err != nil || !json.Valid([]byte(text.String())) {
		t.Fatal(err, &text)
	}
	sheets := sheetsOf(t, r)
	for _, tt := range []struct{ sheet, row, inJSON string }{
		{"Summary", "Missing|Workspace “y”: failing with Access.Forbidden.", `"missing":["Workspace “y”: failing with Access.Forbidden.`},
		{"Holders", "Name of u|u@example.com|u|Role 7|7|custom|workspace|x|x||unknown|yes", `"user_id":"u","user_name":"Name of u","account":"u@example.com","state":"unknown","scope":"workspace","role_id":"7"`},
		{"Findings", "Role 8|8|workspace|unused", `"role_id":"8","role_name":"Role 8","role_type":"custom","finding":"unused"`},
		{"Public works", "Work a|a||x|x", `"work_id":"a","work_name":"Work a"`},
	} {
		if !strings.Contains(sheets[tt.sheet], tt.row) || !strings.Contains(text.String(), tt.inJSON) {
			t.Errorf("%s:\n%s\n%s", tt.sheet, sheets[tt.sheet], &text)
		}
	}
}

func TestAnAnonymousReportNamesNobody(t *testing.T) {
	r := reportOf(t, false, "0 | x 7@someone | users=someone,u | works=a")
	var text strings.Builder
	if err := r.WriteJSON(&text); err != nil {
		t.Fatal(err)
	}
	if all := fmt.Sprint(&text, sheetsOf(t, r)); strings.Contains(all, "someone") || strings.Contains(all, "@example.com") || !strings.Contains(all, "Nobody is named") {
		t.Error(all)
	}
}

func TestHoldersThatAreNotKnownAreNoEmptyList(t *testing.T) {
	r := reportOf(t, true, "0 | x 7@u")
	r.People.Unknown = "No member list has been read."
	var text strings.Builder
	if err := r.WriteJSON(&text); err != nil || !strings.Contains(text.String(), `"holders":null`) || sheetsOf(t, r)["Holders"] != "" {
		t.Error(err, &text)
	}
}

func TestEachRowOfALongListHasALine(t *testing.T) {
	const rows = 20_000
	var text strings.Builder
	works := answer.Works{Of: answer.Of[access.Work]{Rows: slices.Repeat([]access.Work{{Name: "销售\u202e\n"}}, rows)}}
	if err := WriteWorks(&text, works); err != nil || !json.Valid([]byte(text.String())) {
		t.Fatal(err)
	}
	if got := strings.Count(text.String(), "\n"+`{"work_id":"","work_name":"销售\u202e\n"`); got != rows {
		t.Errorf("%d lines begin with a row", got)
	}
}
