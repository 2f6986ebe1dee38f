package collector

import (
	"hash/crc32"
	"hash/maphash"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// input is what a gauge's series depend on, besides the workspace's ID.
type input int

const (
	readsStatus input = iota
	readsTime
	readsRoles
	readsMembers
	inputCount
)

// runLength is how many workspaces share a part, on average. More would compress
// better, and fewer would make a change cheaper.
const runLength = 16

// run is some neighbouring workspaces, and a key for each input.
type run struct {
	workspaces []Workspace
	keys       [inputCount]uint64
}

// runs cuts by ID and not by position, so that a new workspace changes one run.
func (s *Snapshot) runs(seed maphash.Seed) (runs []run) {
	hasher := roleHasher{seed, listHashes[apiclient.Role]{}, listHashes[apiclient.Permission]{}}
	start, keys := 0, [inputCount]uint64{}
	for i := range s.Workspaces {
		w := &s.Workspaces[i]
		id := maphash.String(seed, w.ID)
		for in, hash := range s.hashInputs(w, hasher) {
			keys[in] = maphash.Comparable(seed, [3]uint64{keys[in], id, hash})
		}
		if i+1 == len(s.Workspaces) || crc32.ChecksumIEEE([]byte(w.ID))%runLength == 0 || i-start == 4*runLength {
			runs = append(runs, run{s.Workspaces[start : i+1], keys})
			start, keys = i+1, [inputCount]uint64{}
		}
	}
	return runs
}

func (s *Snapshot) hashInputs(w *Workspace, h roleHasher) (hashes [inputCount]uint64) {
	type setting struct{ known, on bool }
	of := func(on *bool) setting { return setting{on != nil, on != nil && *on} }
	status := struct {
		name, code           string
		up                   bool
		publicLinks, sharing setting
	}{w.Name, "", w.Up(), of(w.Settings.PublicLinks), of(w.Settings.Sharing)}
	if w.Err != nil {
		status.code = w.Err.Class()
	}
	hashes[readsStatus] = maphash.Comparable(h.seed, status)
	hashes[readsTime] = uint64(w.LastSuccess.UnixMilli())
	if w.Known {
		hashes[readsRoles] = h.hash(w.Roles)
	}
	if len(s.WorkspaceHolders) == 0 {
		return hashes
	}
	hashes[readsMembers] = hashes[readsRoles]
	for _, role := range w.Roles {
		if count, known := s.membersIn(w, role.ID); known {
			hashes[readsMembers] = maphash.Comparable(h.seed, [3]uint64{hashes[readsMembers], uint64(role.ID), uint64(count)})
		}
	}
	return hashes
}

// roleHasher hashes a list once, however many workspaces or roles share it.
type roleHasher struct {
	seed        maphash.Seed
	roles       listHashes[apiclient.Role]
	permissions listHashes[apiclient.Permission]
}

func (h roleHasher) hash(roles []apiclient.Role) uint64 {
	return h.roles.of(h.seed, roles, func(role apiclient.Role) uint64 {
		permissions := h.permissions.of(h.seed, role.Permissions, func(p apiclient.Permission) uint64 { return maphash.Comparable(h.seed, p) })
		return maphash.Comparable(h.seed, struct {
			id          int64
			name        string
			system      bool
			permissions uint64
		}{role.ID, role.Name, role.System, permissions})
	})
}

type listHashes[T any] map[listID[T]]uint64

type listID[T any] struct {
	first  *T
	length int
}

func (known listHashes[T]) of(seed maphash.Seed, list []T, hashItem func(T) uint64) uint64 {
	if len(list) == 0 {
		return 1 // Not the hash of unknown roles.
	}
	id := listID[T]{&list[0], len(list)}
	hash, found := known[id]
	if !found {
		for _, item := range list {
			hash = maphash.Comparable(seed, [2]uint64{hash, hashItem(item)})
		}
		known[id] = hash
	}
	return hash
}

// partitioned returns the workspaces' gauges.
func (s *Snapshot) partitioned(seed maphash.Seed) (gauges []gauge.Partitioned) {
	runs := s.runs(seed)
	for _, g := range workspaceGauges() {
		partitioned := gauge.Partitioned{Def: g.served(s.aggregate), Parts: make([]gauge.Part, len(runs))}
		for i, r := range runs {
			partitioned.Parts[i] = gauge.Part{Key: r.keys[g.reads], Series: func() []*dto.Metric { return g.build(s, runs[i].workspaces) }}
		}
		if s.aggregate && g.Name == permissionGauge {
			sum := gauge.Part{Series: func() []*dto.Metric { return sumPermissions(partitioned.Def, s) }}
			for _, part := range partitioned.Parts {
				sum.Key = maphash.Comparable(seed, [2]uint64{sum.Key, part.Key})
			}
			partitioned.Parts = []gauge.Part{sum}
		}
		gauges = append(gauges, partitioned)
	}
	return gauges
}
