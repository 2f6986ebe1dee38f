-- Format version 3 of the store. Version 2 has the same tables, and no public works. Times are nanoseconds since 1970, in UTC.
PRAGMA application_id = 1363298632; -- "QBIH"
PRAGMA user_version = 3;

-- One row, by which a running exporter notices that its file was replaced.
CREATE TABLE store (
  identity INTEGER NOT NULL, -- random
  revision INTEGER NOT NULL  -- counts the writes
);

-- Each organization has a history of its own.
CREATE TABLE organizations (
  number   INTEGER PRIMARY KEY,
  progress TEXT NOT NULL -- JSON: its ID, from when its history is complete, and how far the polls have got
);

-- How far the polls of a workspace have got, and the removals that wait to be
-- confirmed. The organization's own roles are those of the workspace ''.
CREATE TABLE workspaces (
  organization INTEGER NOT NULL REFERENCES organizations,
  id           TEXT NOT NULL, -- in lower case
  progress     TEXT NOT NULL, -- JSON
  PRIMARY KEY (organization, id)
);

-- A text that many rows share is stored once.
CREATE TABLE texts (
  id   INTEGER PRIMARY KEY,
  hash INTEGER NOT NULL, -- CRC-32
  text TEXT NOT NULL
);
CREATE INDEX texts_by_hash ON texts (hash);

-- A fact is something that was true for a while.
--
--   kind                   value
--   workspace              its ID and name. What is in a workspace counts only while this fact does;
--                          after that it is the last known state, in case the workspace comes back
--   public_links_allowed,
--   sharing_allowed        true or false
--   role                   its name, type and permissions. A new version begins whenever one of those
--                          changes, so a permission lasts from the first version with it to the first without
--   holder                 none: the person holds the role in the workspace
--   inactive               none: the person is deactivated
--   public_work            its ID, name, type, workspace and expiry, and as "person" a digest of its owner's ID
--   gap_SOURCE             why the source had no current data. began_after is its last good read
--
-- A fact began between two reads, began_after and began, and ended between two others.
CREATE TABLE facts (
  organization INTEGER NOT NULL REFERENCES organizations,
  kind         TEXT NOT NULL,
  role         INTEGER NOT NULL,                  -- its ID, or 0
  workspace    INTEGER NOT NULL REFERENCES texts, -- its ID in lower case
  person       INTEGER NOT NULL,                  -- a digest of the user's ID, or 0
  serial       INTEGER NOT NULL,                  -- tells apart the times that the same thing was true
  value        INTEGER NOT NULL REFERENCES texts,
  began_after  INTEGER,                           -- NULL in a starting state
  began        INTEGER NOT NULL,
  ended_after  INTEGER,                           -- set without ended while a removal waits to be confirmed
  ended        INTEGER,
  PRIMARY KEY (organization, kind, role, workspace, person, serial)
) WITHOUT ROWID;
CREATE INDEX current_facts ON facts (organization, kind, role, workspace, person, value, began_after, began, ended) WHERE ended IS NULL;
CREATE INDEX facts_by_person ON facts (person) WHERE kind = 'holder';

-- A change is the beginnings or ends that people would call one event.
CREATE TABLE changes (
  number       INTEGER PRIMARY KEY, -- in the order in which they were seen
  organization INTEGER NOT NULL REFERENCES organizations,
  id           INTEGER NOT NULL,    -- change_id, which is shown in hexadecimal
  time         INTEGER NOT NULL,    -- when it was seen
  after        INTEGER,             -- the last good read without it
  kind         INTEGER NOT NULL REFERENCES texts,
  role         INTEGER,
  role_name    INTEGER NOT NULL REFERENCES texts,
  person       INTEGER,
  nickname     INTEGER REFERENCES nicknames,
  details      INTEGER NOT NULL REFERENCES texts -- JSON: its other fields, as /changes has them
);
CREATE INDEX changes_by_id ON changes (id);
-- In order, and with the time, so that a role's changes up to a date are counted from the index alone.
CREATE INDEX changes_by_role ON changes (role, organization, number, time) WHERE role IS NOT NULL;
CREATE INDEX changes_by_person ON changes (person) WHERE person IS NOT NULL;

-- Where a change showed, under the names that the workspaces had then.
CREATE TABLE change_workspaces (
  change         INTEGER NOT NULL REFERENCES changes,
  position       INTEGER NOT NULL,
  workspace_name INTEGER NOT NULL REFERENCES workspace_names,
  PRIMARY KEY (change, position)
) WITHOUT ROWID;
CREATE INDEX changes_by_workspace ON change_workspaces (workspace_name);

CREATE TABLE workspace_names (
  id           INTEGER PRIMARY KEY,
  workspace_id TEXT NOT NULL,
  name         TEXT NOT NULL,
  UNIQUE (workspace_id, name)
);

-- A change is open until it is no longer held. Only these are loaded at a start.
CREATE TABLE open_changes (
  change     INTEGER PRIMARY KEY REFERENCES changes,
  seen_in    INTEGER NOT NULL, -- how many workspaces showed it at first
  last_seen  INTEGER,          -- when it last reached another one
  held_until INTEGER           -- NULL until its hold starts
);

-- Only these two tables name people. They are empty without collect.user_names.
CREATE TABLE people (
  person  INTEGER PRIMARY KEY,
  user_id TEXT NOT NULL,
  name    TEXT NOT NULL, -- the latest
  account TEXT NOT NULL
);

CREATE TABLE nicknames (
  id   INTEGER PRIMARY KEY AUTOINCREMENT, -- never used again after an erasure
  name TEXT NOT NULL UNIQUE
);
