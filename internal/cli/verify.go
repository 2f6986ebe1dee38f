package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

func (p *program) verify(ctx context.Context) error {
	c, err := p.loadConfig()
	if err != nil {
		return err
	}
	// The report says all that the collector would log, short of single attempts.
	var logger *slog.Logger
	if p.logger.Enabled(ctx, slog.LevelDebug) {
		logger = p.logger
	}
	s, err := p.pollOnce(ctx, c.Collector, logger)
	if err != nil {
		return err
	}

	v := judge(s)
	past, _ := p.openHistory(c) // Only a question about a date needs it.
	v.doubt(past.with(ctx, c, s))
	v.summarize()
	if _, err := fmt.Fprint(p.stdout, &v.text); err != nil {
		return err
	}
	return v.outcome(s)
}

// verdict is verify's report.
type verdict struct {
	text           strings.Builder
	remedies       []remedy
	doubts         []access.Doubt
	checks, failed int
}

// remedy stands once, however many failures share it.
type remedy struct {
	text     string
	subjects []string
}

func judge(s *collector.Snapshot) *verdict {
	v := &verdict{}
	if s.CredentialSource != "" {
		fmt.Fprintf(&v.text, "Credentials come from %s.\n", s.CredentialSource)
	}
	if s.Discovery != nil {
		v.add("discovery", *s.Discovery, count(len(s.Workspaces), "workspace")+" to watch")
	}
	for _, w := range s.Workspaces {
		v.add(nameAndID(w.Name, w.ID), w.Status, roleCounts(w.RoleList))
	}
	if s.Organization != nil {
		v.add("organization roles", s.Organization.Status, roleCounts(*s.Organization))
	}
	if s.Members != nil {
		v.add("members", *s.Members, "counted for every role")
	}
	if s.Users != nil {
		v.add("users", s.Users.Status, count(len(s.Users.ByID), "user"))
	}
	if s.PublicWorks != nil {
		v.add("public works", s.PublicWorks.Status, workCounts(s))
	}
	return v
}

func (v *verdict) outcome(s *collector.Snapshot) error {
	switch {
	case polled.InventoryWithoutRoles(s).WatchesNothing():
		return errors.New("no workspace is watched; check discovery.include and discovery.exclude")
	case v.failed > 0:
		return fmt.Errorf("%d of %s failed", v.failed, count(v.checks, "check"))
	}
	return nil
}

func (v *verdict) add(subject string, status collector.Status, found string) {
	v.checks++
	switch {
	case status.Up() && status.Unsettled:
		fmt.Fprintf(&v.text, "ok    %s: %s; the list kept changing while it was read, so there may be more\n", subject, found)
	case status.Up():
		fmt.Fprintf(&v.text, "ok    %s: %s\n", subject, found)
	case status.Err == nil:
		fmt.Fprintf(&v.text, "skip  %s: no roles are known to ask about\n", subject)
	default:
		v.failed++
		fmt.Fprintf(&v.text, "FAIL  %s: %v\n", subject, status.Err)
		text := status.Err.Code + ": " + status.Err.Hint()
		i := slices.IndexFunc(v.remedies, func(r remedy) bool { return r.text == text })
		if i < 0 {
			i, v.remedies = len(v.remedies), append(v.remedies, remedy{text: text})
		}
		v.remedies[i].subjects = append(v.remedies[i].subjects, subject)
	}
}

// summarize repeats what is wrong, as one failure among hundreds of lines scrolls away.
func (v *verdict) summarize() {
	const subjectsShown = 10
	fmt.Fprintf(&v.text, "\nSummary: %d of %s failed.\n", v.failed, count(v.checks, "check"))
	if len(v.remedies) > 0 {
		v.text.WriteString("\nWhat to do:\n")
	}
	for _, r := range v.remedies {
		fmt.Fprintf(&v.text, "  %s\n", r.text)
		for _, subject := range r.subjects[:min(len(r.subjects), subjectsShown)] {
			fmt.Fprintf(&v.text, "    - %s\n", subject)
		}
		if more := len(r.subjects) - subjectsShown; more > 0 {
			fmt.Fprintf(&v.text, "    and %d more\n", more)
		}
	}
	for _, doubt := range v.doubts {
		fmt.Fprintf(&v.text, "WARN  %s\n", doubt.Explanation())
	}
	if len(v.doubts) > 0 {
		fmt.Fprintf(&v.text, "      %s\n", access.DoubtAdvice)
	}
}

// doubt notes replies that cannot be true, and signs that the API leaves custom roles out.
func (v *verdict) doubt(data query.Data) {
	v.doubts = data.Live.Doubts
	var fields []string
	for _, user := range data.Live.Users {
		fields = append(fields, user.Unreadable...)
	}
	slices.Sort(fields)
	if fields != nil {
		fmt.Fprintf(&v.text, "note  Some users have fields in an unknown form, which count as unknown: %s.\n", strings.Join(slices.Compact(fields), ", "))
	}
	all := data.Present().Select(query.Question{})
	notes := all.TeamNotes()
	if hidden := all.HiddenRoles(); hidden != nil {
		notes = slices.Insert(notes, 0, query.HiddenRolesNote(hidden))
	}
	for _, note := range notes {
		fmt.Fprintf(&v.text, "note  %s\n", locale.English().Say(note))
	}
	if _, custom := countRoles(data.Live); v.failed == 0 && custom == 0 {
		v.text.WriteString("note  No custom role was found. Check that against the Quick BI console: if it has one, the API is not showing it, and no alert can fire.\n")
	}
}

func countRoles(live *access.Inventory) (all, custom int) {
	for _, role := range slices.Concat(live.Workspace.Roles, live.Organization.Roles) {
		all++
		if !role.System {
			custom++
		}
	}
	return all, custom
}

func workCounts(s *collector.Snapshot) string {
	list, public := s.PublicWorks.Works, len(polled.InventoryWithoutRoles(s).Works)
	switch {
	case list == nil:
		return ""
	case len(list.Unknown) == 0:
		return fmt.Sprintf("%s, at least %d public", count(list.Total, "work"), public)
	case public == 0:
		return fmt.Sprintf("%s, %d without the flag that says whether they are public", count(list.Total, "work"), len(list.Unknown))
	}
	return fmt.Sprintf("%s, at least %d public, and %d without the flag", count(list.Total, "work"), public, len(list.Unknown))
}

func roleCounts(list collector.RoleList) string {
	system := 0
	for _, role := range list.Roles {
		if role.System {
			system++
		}
	}
	return fmt.Sprintf("%s (%d system, %d custom)", count(len(list.Roles), "role"), system, len(list.Roles)-system)
}

func nameAndID(name, id string) string {
	if name != id {
		id = name + " (" + id + ")"
	}
	return usertext.Printable(id)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
