package apiclient

import (
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"fmt"
	"hash/maphash"
	"slices"
	"strconv"
	"sync"
	"weak"
)

// roleMemo remembers each workspace's last good reply. Roles change rarely, and
// decoding the same reply again would be half the cost of a poll. Most
// workspaces have the same roles, and share one list.
type roleMemo struct {
	mu   sync.Mutex
	last map[string]*roleList
	// lists finds a list by the digest of a reply that gave it, and by its own.
	lists map[digest]weak.Pointer[roleList]
	// permissions lets roles of different lists share theirs.
	permissions map[digest][]Permission
}

type digest = [sha256.Size]byte

type roleList struct{ roles []Role }

func (m *roleMemo) read(seed maphash.Seed, workspaceID string, body []byte) ([]Role, error) {
	var ofReply digest
	binary.BigEndian.PutUint64(ofReply[:], uint64(digestOfReply(seed, body)))
	if list := m.keep(workspaceID, nil, ofReply); list != nil {
		return list.roles, nil
	}
	roles, err := readRoles(body, rawRole.inWorkspace)
	if err != nil {
		return nil, err
	}
	m.sharePermissions(roles)
	return m.keep(workspaceID, &roleList{roles}, digestOfRoles(roles), ofReply).roles, nil
}

func (m *roleMemo) sharePermissions(roles []Role) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.permissions == nil || len(m.permissions) > maxWorkspaces {
		m.permissions = map[digest][]Permission{}
	}
	for i := range roles {
		key := digestOfRoles([]Role{{Permissions: roles[i].Permissions}})
		if _, found := m.permissions[key]; !found {
			m.permissions[key] = slices.Clone(roles[i].Permissions)
		}
		roles[i].Permissions = slices.Clip(m.permissions[key])
	}
}

// keep gives the workspace the list that has the first digest, or else the
// given one, and returns it.
func (m *roleMemo) keep(workspaceID string, list *roleList, digests ...digest) *roleList {
	m.mu.Lock()
	defer m.mu.Unlock()
	if list = cmp.Or(m.lists[digests[0]].Value(), list); list == nil {
		return nil
	}
	// Starting over keeps deleted workspaces and old replies from piling up.
	if m.last == nil || len(m.last)+len(m.lists) > 5*maxWorkspaces {
		m.last, m.lists = map[string]*roleList{}, map[digest]weak.Pointer[roleList]{}
	}
	m.last[workspaceID] = list
	for _, d := range digests {
		m.lists[d] = weak.Make(list)
	}
	return list
}

func digestOfRoles(roles []Role) digest {
	var text []byte
	for _, role := range roles {
		text = fmt.Appendf(text, "\n%d %t %q", role.ID, role.System, role.Name)
		for _, p := range role.Permissions {
			text = strconv.AppendQuote(strconv.AppendQuote(text, p.Key), p.Action)
		}
	}
	return sha512.Sum512_256(text) // Another hash, so that no reply can pass for a list.
}
