package cli

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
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

	var v verdict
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
	v.doubt(review.New(inventory.New(s), c.DormantAfter, time.Now()))
	if len(v.remedies) > 0 {
		v.text.WriteString("\nWhat to do:\n" + strings.Join(v.remedies, ""))
	}
	if _, err := fmt.Fprint(p.stdout, &v.text); err != nil {
		return err
	}
	switch {
	case inventory.WatchesNothing(s):
		return errors.New("no workspace is watched; check discovery.include and discovery.exclude")
	case v.failed > 0:
		return fmt.Errorf("%d of %s failed", v.failed, count(v.checks, "check"))
	}
	return nil
}

// verdict is verify's report. Each remedy stands once, however many share it.
type verdict struct {
	text           strings.Builder
	remedies       []string
	checks, failed int
}

func (v *verdict) add(subject string, status collector.Status, found string) {
	v.checks++
	switch {
	case status.Up():
		fmt.Fprintf(&v.text, "ok    %s: %s\n", subject, found)
	case status.Err == nil:
		fmt.Fprintf(&v.text, "skip  %s: no roles are known to ask about\n", subject)
	default:
		v.failed++
		fmt.Fprintf(&v.text, "FAIL  %s: %v\n", subject, status.Err)
		if remedy := fmt.Sprintf("  %s: %s\n", status.Err.Code, status.Err.Hint()); !slices.Contains(v.remedies, remedy) {
			v.remedies = append(v.remedies, remedy)
		}
	}
}

// doubt notes signs that the API leaves custom roles out.
func (v *verdict) doubt(r *review.Review) {
	if r.HiddenRoles != nil {
		fmt.Fprintf(&v.text, "note  %s\n", fmt.Sprintf(r.HiddenRolesNote(), r.HiddenIDs()))
	}
	if v.failed == 0 && !slices.ContainsFunc(r.Roles, func(role review.Role) bool { return !role.System }) {
		v.text.WriteString("note  No custom role was found. Check that against the Quick BI console: if it has one, the API is not showing it, and no alert can fire.\n")
	}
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
	return printable.Line(id)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
