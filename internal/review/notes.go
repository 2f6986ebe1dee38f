package review

import (
	"fmt"
	"strings"
)

// HiddenRolesNote is a format for HiddenIDs.
func (*Review) HiddenRolesNote() string {
	return "Users hold organization roles that the role list lacks (%s). The API may be hiding custom roles: check the console."
}

// HiddenIDs lists the IDs of HiddenRoles.
func (r *Review) HiddenIDs() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(r.HiddenRoles), "[]"), " ", ", ")
}

// PastNote goes with everything about a past date.
const PastNote = "Logins are not recorded, so nobody is shown as active or dormant, and no role as unused. Names are the latest known."

// AmbiguousNote says that two histories may be one organization's.
const AmbiguousNote = "The store has an earlier history that may be of this organization too; both are kept. To continue that one, turn discovery on or watch one of its workspaces alone."

// GroupsNote goes with every list of people.
const GroupsNote = "A grant through a user group may not be listed."

// WatchedNote goes with every answer.
const WatchedNote = "Only the watched workspaces are covered."
