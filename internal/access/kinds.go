package access

import (
	"iter"
	"slices"
	"strconv"
	"time"
)

// Kind is a kind of fact. Its name is stored.
type Kind string

// The kinds.
const (
	KindRoleInScope Kind = "role_in_scope" // follows from KindRole, and is not stored
	KindRole        Kind = "role"          // in one workspace, or the organization
	KindPermission  Kind = "permission"    // this and the next two are parts of a role
	KindName        Kind = "name"
	KindCustom      Kind = "custom"
	KindHolder      Kind = "holder"
	KindWorkspace   Kind = "workspace"
	KindPublicLinks Kind = "public_links_allowed"
	KindSharing     Kind = "sharing_allowed"
	KindInactive    Kind = "inactive"
	KindPublicWork  Kind = "public_work"
)

// Fact is what a read says of one thing of a plain kind.
type Fact struct {
	Kind      Kind
	Workspace string // its ID; "" in the organization
	Subject   Digest // what it is about there, if there can be several
	Value     string
	Absent    bool // it is not so
	// Person, if not nil, is someone whose name to keep. Value is then JSON, and has their digest as "person".
	Person *User
}

// PastFact is a Fact that may have been so at a date.
type PastFact struct {
	Fact
	Since     time.Time // zero in a starting state
	Uncertain bool
	Name      func(Digest) User // zero for someone whose name is not stored
}

// KindSpec is a row of the table of kinds.
type KindSpec struct {
	Kind Kind
	// Gain counts at once, and Loss once it is confirmed.
	Gain, Loss ChangeSpec
	// Neutral says that even its Gain is not more access.
	Neutral bool

	// The rest is for plain kinds, which the history compares without code of their own.
	Source Source
	// Grants tells which way is more access.
	Grants func(Fact) bool
	// Describe, if set, adds a fact's details to its change.
	Describe func(Fact, *Change)
	// Lapsed, if set, reports whether a fact has ended by itself at a time. That needs no confirming.
	Lapsed func(Fact, time.Time) bool
	// Restore, if set, adds a fact to the inventory of a past date.
	Restore func(*Inventory, PastFact)
	// OfHolder says that the subject is a user, and a change only while they hold a role.
	OfHolder bool
}

// ChangeSpec is the name, words and severity of a change.
type ChangeSpec struct {
	Name ChangeKind
	// Sentence has placeholders, which package locale fills in. Initially, if set, is for an initial change.
	Sentence, Initially string
	Severity            func(*Change) Severity
}

// kinds is never changed.
var kinds = []KindSpec{{
	Kind: KindRoleInScope,
	Gain: ChangeSpec{Name: RoleAdded, Sentence: "{role} was added in {where}.", Severity: ifCustom(gain(NewOpening), OtherGain)},
	Loss: ChangeSpec{Name: RoleRemoved, Sentence: "{role} was removed. It had been in {where}.", Severity: ifCustom(always(CustomRoleGone), Routine)},
}, {
	Kind: KindName,
	Loss: ChangeSpec{Name: RoleRenamed, Sentence: "{role} was renamed from “{previous}” in {where}."},
}, {
	Kind: KindRole,
	Gain: ChangeSpec{Name: RoleJoined, Sentence: "{role} is now also in {where}.", Severity: ifCustom(gain(NewPermission), OtherGain)},
	Loss: ChangeSpec{Name: RoleLeft, Sentence: "{role} is no longer in {where}."},
}, {
	Kind: KindPermission,
	Gain: ChangeSpec{Name: PermissionAdded, Sentence: "{role} gained “{permission}” in {where}.", Severity: gain(NewPermission)},
	Loss: ChangeSpec{Name: PermissionRemoved, Sentence: "{role} lost “{permission}” in {where}."},
}, {
	Kind: KindHolder,
	Gain: ChangeSpec{Name: MemberAdded, Sentence: "{user} was given {role} in {where}.", Severity: newHolder},
	Loss: ChangeSpec{Name: MemberRemoved, Sentence: "{user} no longer holds {role} in {where}."},
}, {
	Kind: KindWorkspace, Neutral: true,
	Gain: ChangeSpec{Name: WorkspaceAdded, Sentence: "{where} is new, or newly watched.", Severity: always(OtherGain)},
	Loss: ChangeSpec{Name: WorkspaceRemoved, Sentence: "{where} is gone, or no longer watched."},
}, {
	Kind: KindPublicLinks, Source: Discovery, Grants: isOn, Describe: describeSwitch,
	Gain: ChangeSpec{
		Name: SettingChanged, Severity: unlessInitial(NewOpening),
		Sentence: "Sharing by public link was turned on in {where}.", Initially: "Sharing by public link is on in the new {where}.",
	},
	Loss: ChangeSpec{Name: SettingChanged, Sentence: "Sharing by public link was turned off in {where}."},
}, {
	Kind: KindSharing, Source: Discovery, Grants: isOn, Describe: describeSwitch,
	Gain: ChangeSpec{
		Name: SettingChanged, Severity: unlessInitial(OtherGain),
		Sentence: "Sharing by grant was turned on in {where}.", Initially: "Sharing by grant is on in the new {where}.",
	},
	Loss: ChangeSpec{Name: SettingChanged, Sentence: "Sharing by grant was turned off in {where}."},
}, {
	Kind: KindInactive, Source: Users, Grants: func(f Fact) bool { return f.Absent }, OfHolder: true,
	Gain: ChangeSpec{Name: UserReactivated, Sentence: "{user} was activated again.", Severity: always(OtherGain)},
	Loss: ChangeSpec{Name: UserDeactivated, Sentence: "{user} was deactivated."},
}, {
	Kind: KindPublicWork, Source: PublicWorks, Grants: func(f Fact) bool { return !f.Absent }, Describe: describeWork, Lapsed: hasExpired, Restore: restoreWork,
	Gain: ChangeSpec{Name: WorkMadePublic, Sentence: "{work} in {where} was made public: anyone can open it, with no login.", Severity: always(NewPublicWork)},
	Loss: ChangeSpec{Name: WorkNoLongerPublic, Sentence: "{work} in {where} is no longer public."},
}}

// Switch returns the fact that a workspace's switch is on or off.
func Switch(kind Kind, workspaceID string, on bool) Fact {
	return Fact{Kind: kind, Workspace: workspaceID, Value: strconv.FormatBool(on)}
}

func isOn(f Fact) bool { return f.Value == "true" }

func describeSwitch(f Fact, c *Change) {
	c.Setting = string(f.Kind)
	c.Enabled = new(isOn(f))
}

// Kinds yields the table's rows.
func Kinds() iter.Seq[KindSpec] { return slices.Values(kinds) }

// Spec returns the kind's row, which must not be changed, or an empty one.
func (k Kind) Spec() *KindSpec {
	for i := range kinds {
		if kinds[i].Kind == k {
			return &kinds[i]
		}
	}
	return &KindSpec{Kind: k}
}

// Plain reports whether the kind needs no code of its own in the history.
func (s *KindSpec) Plain() bool { return s.Grants != nil }

// ChangeKinds lists the names of all changes.
func ChangeKinds() (names []ChangeKind) {
	for _, spec := range kinds {
		for _, name := range []ChangeKind{spec.Gain.Name, spec.Loss.Name} {
			if name != "" && !slices.Contains(names, name) {
				names = append(names, name)
			}
		}
	}
	return names
}

// Row returns the row of the table that has a change's name: the first, if there are several.
func (k ChangeKind) Row() *KindSpec {
	spec, _ := (&Change{Kind: k}).row()
	return spec
}

// row returns the change's row of the table, and whether it is that row's Gain.
func (c *Change) row() (spec *KindSpec, isGain bool) {
	if c.Enabled != nil {
		return Kind(c.Setting).Spec(), *c.Enabled
	}
	for i := range kinds {
		if spec := &kinds[i]; spec.Gain.Name == c.Kind || spec.Loss.Name == c.Kind {
			return spec, spec.Gain.Name == c.Kind
		}
	}
	return &KindSpec{}, false
}

// Spec returns the change's words and severity.
func (c *Change) Spec() ChangeSpec {
	spec, isGain := c.row()
	if isGain {
		return spec.Gain
	}
	return spec.Loss
}

// Widens reports whether the change gives more access.
func (c *Change) Widens() bool {
	spec, isGain := c.row()
	return isGain && !spec.Neutral
}

// Severity says how serious the change is.
func (c *Change) Severity() Severity {
	if severity := c.Spec().Severity; severity != nil {
		return severity(c)
	}
	return Routine
}
