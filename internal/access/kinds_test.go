package access

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"testing"
)

func TestWhatIsMoreAccessAndHowSerious(t *testing.T) {
	const custom = "custom"
	for _, tt := range []struct {
		change   Change
		widens   bool
		severity Severity
	}{
		{Change{Kind: MemberAdded, RoleID: "111111111", Scope: OrganizationScope}, true, NewOrganizationAdministrator},
		{Change{Kind: MemberAdded, RoleID: "25"}, true, NewAdministrator},
		{Change{Kind: MemberAdded, RoleID: "25", Initial: true}, true, NoNews},
		{Change{Kind: MemberAdded, RoleID: "7", RoleType: custom, Privileged: true}, true, NewPrivilege},
		{Change{Kind: MemberAdded, RoleID: "7", RoleType: custom}, true, OtherGain},
		{Change{Kind: MemberRemoved, RoleID: "25"}, false, Routine},
		{Change{Kind: RoleAdded, RoleType: custom}, true, NewOpening},
		{Change{Kind: RoleAdded, RoleType: custom, Privileged: true}, true, NewPrivilege},
		{Change{Kind: RoleAdded}, true, OtherGain},
		{Change{Kind: RoleJoined, RoleType: custom}, true, NewPermission},
		{Change{Kind: RoleRemoved, RoleType: custom}, false, CustomRoleGone},
		{Change{Kind: RoleRenamed}, false, Routine},
		{Change{Kind: PermissionAdded}, true, NewPermission},
		{Change{Kind: PermissionAdded, Initial: true}, true, OtherGain},
		{Change{Kind: WorkspaceAdded}, false, OtherGain},
		{Change{Kind: SettingChanged, Setting: "public_links_allowed", Enabled: new(true)}, true, NewOpening},
		{Change{Kind: SettingChanged, Setting: "public_links_allowed", Enabled: new(false)}, false, Routine},
		{Change{Kind: SettingChanged, Setting: "sharing_allowed", Enabled: new(true), Initial: true}, true, NoNews},
		{Change{Kind: UserReactivated}, true, OtherGain},
		{Change{Kind: UserDeactivated}, false, Routine},
	} {
		if c := &tt.change; c.Widens() != tt.widens || c.Severity() != tt.severity || c.Spec().Sentence == "" {
			t.Errorf("%+v: widens %t, severity %d", tt, c.Widens(), c.Severity())
		}
	}
}

func TestEveryPlainKindHasASource(t *testing.T) {
	for spec := range Kinds() {
		hasSource := slices.ContainsFunc(Sources(), func(s SourceSpec) bool { return s.Source == spec.Source })
		if spec.Plain() != hasSource {
			t.Errorf("%s has the source %q", spec.Kind, spec.Source)
		}
	}
}

func TestDigestsStayAsTheyAreStored(t *testing.T) {
	sum := sha256.Sum256([]byte(`"a""b"`))
	digest := DigestOf("a", "b")
	if digest.Hex() != hex.EncodeToString(sum[:8]) || DigestOfUser(digest.StandIn()) != digest || DigestOfUser("a") != DigestOf("a") {
		t.Errorf("got %s", digest.Hex())
	}
}
