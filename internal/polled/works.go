package polled

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

func worksStatus(s *collector.Snapshot) *collector.Status {
	if s.PublicWorks == nil {
		return nil
	}
	return &s.PublicWorks.Status
}

// worksIn returns nil if they are not collected, or not known.
func worksIn(s *collector.Snapshot) *apiclient.PublicWorks {
	if s.PublicWorks == nil {
		return nil
	}
	return s.PublicWorks.Works
}

// publicWorks returns those whose links have not expired by a time.
func publicWorks(list *apiclient.PublicWorks, at time.Time, withOwners bool) (works []access.Work) {
	for _, w := range list.Flagged {
		if !w.PublicAt(at) {
			continue
		}
		work := access.Work{ID: w.ID, Name: w.Name, Type: w.Type, WorkspaceID: w.Workspace.ID, WorkspaceName: w.Workspace.Name, Expires: w.Expires}
		if withOwners && w.OwnerID != "" {
			work.Owner = &access.Named{ID: w.OwnerID, Name: w.OwnerName}
		}
		works = append(works, work)
	}
	return works
}

func readWorks(s *collector.Snapshot, withNames bool) *access.Read {
	list := worksIn(s)
	if list == nil {
		return nil
	}
	return &access.Read{
		Facts: func(yield func(access.Fact) bool) {
			for _, w := range publicWorks(list, s.PublicWorks.LastSuccess, withNames) {
				if !yield(w.Fact()) {
					return
				}
			}
		},
		Lacks: func(known access.Fact) access.Absence {
			id := access.WorkID(known)
			switch _, lacksFlag := slices.BinarySearch(list.Unknown, id); {
			case list.FlagsPrivate && len(list.Unknown) == list.Total: // The flags were lost, and that is no withdrawal.
				return access.Unlisted
			case lacksFlag:
				return access.Unstated
			case s.PublicWorks.Listed.Has(apiclient.RowIDOf(id)):
				return access.Denied
			}
			return access.Unlisted
		},
	}
}
