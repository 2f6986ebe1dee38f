package review

import "github.com/quickbiexporter/quickbi_exporter/internal/access"

// HiddenRolesNote names HiddenRoles.
func (r *Review) HiddenRolesNote() access.Phrase {
	return access.Say("Users hold organization roles that the role list lacks (%s). The API may be hiding custom roles: check the console.", joined(r.HiddenRoles))
}

// DayNote goes with an answer about a day that had changes.
const DayNote = "A date means the end of that day. Changes during it: %d."

// PastNote goes with everything about a past date.
const PastNote = "Logins are not recorded, so nobody is shown as active or dormant, and no role as unused. Names are the latest known."

// AmbiguousNote says that two histories may be one organization's.
const AmbiguousNote = "The store has an earlier history that may be of this organization too; both are kept. To continue that one, turn discovery on or watch one of its workspaces alone."

// GroupsNote goes with every list of people.
const GroupsNote = "A grant through a user group may not be listed."

// WatchedNote goes with every answer.
const WatchedNote = "Only the watched workspaces are covered."
