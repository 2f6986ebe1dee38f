package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// workspacesShown keeps the text readable. The JSON has them all.
const workspacesShown = 10

var errDifferent = errors.New("the roles differ from the baseline")

func (p *program) diff(ctx context.Context) error {
	c, err := p.loadConfig()
	if err != nil {
		return err
	}
	approved, err := p.loadBaseline(cmp.Or(p.diffFile, c.BaselineFile))
	if err != nil {
		return err
	}
	if approved == nil {
		return errors.New("no baseline to compare with; name a file, or set baseline_file")
	}
	s, err := p.pollRoles(ctx, c.Collector)
	if err != nil {
		return err
	}

	report := approved.Compare(polled.Inventory(s))
	var output string
	if p.format == "text" {
		output = diffText(report)
	} else if output, err = diffJSON(report); err != nil {
		return err
	}
	if _, err := fmt.Fprint(p.stdout, output); err != nil {
		return err
	}
	switch {
	case len(report.Gaps) > 0:
		return fmt.Errorf("the comparison is incomplete, as %s", strings.Join(report.Gaps, "; "))
	case len(report.Differences) > 0:
		return errDifferent
	}
	return nil
}

func diffText(report *baseline.Report) string {
	if report.InSync() {
		return "In sync with the baseline.\n"
	}
	var out strings.Builder
	for _, d := range report.Differences {
		role := fmt.Sprintf("%s role %d %q", d.Scope, d.RoleID, d.RoleName)
		permission := usertext.Printable(access.Describe(d.Permission))
		switch d.Change {
		case access.RoleAdded:
			fmt.Fprintf(&out, "+ %s was added\n", role)
		case access.RoleRemoved:
			fmt.Fprintf(&out, "- %s was removed\n", role)
		case access.PermissionAdded:
			fmt.Fprintf(&out, "+ %s gained %s\n", role, permission)
		case access.PermissionRemoved:
			fmt.Fprintf(&out, "- %s lost %s\n", role, permission)
		}
		for i, w := range d.Workspaces {
			if i == workspacesShown {
				fmt.Fprintf(&out, "    and %d more (--format=json lists all)\n", len(d.Workspaces)-i)
				break
			}
			fmt.Fprintf(&out, "    in %s\n", nameAndID(w.Name, w.ID))
		}
	}
	if len(report.Differences) > 0 {
		fmt.Fprintf(&out, "%s from the baseline.\n", count(len(report.Differences), "difference"))
	}
	return out.String()
}

func diffJSON(report *baseline.Report) (string, error) {
	data, err := json.MarshalIndent(struct {
		InSync      bool                `json:"in_sync"`
		Gaps        []string            `json:"gaps"`
		Differences []access.Difference `json:"differences"`
	}{report.InSync(), append([]string{}, report.Gaps...), append([]access.Difference{}, report.Differences...)}, "", "  ")
	return usertext.PrintableLines(string(data)) + "\n", err
}
