-- +goose Up
-- Which wording the responsible person signed.
ALTER TABLE attestations ADD statement smallint NOT NULL DEFAULT 1;

ALTER TABLE policy_changes
    -- Empty for a change that took effect as it was recorded.
    ADD effective_on date,
    ADD needs_approval boolean NOT NULL DEFAULT false,
    -- Who at Ontario Health approved it, and their reference.
    ADD approval text NOT NULL DEFAULT '',
    ADD approved_on date CHECK ((approved_on IS NULL) = (approval = '')),
    -- Counts the edits, so that a form can say which it showed.
    ADD revision integer NOT NULL DEFAULT 0;

-- What a review asked the organization to put right (1.1a).
CREATE TABLE recommendations (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    made_by         text NOT NULL CHECK (made_by <> ''),
    description     text NOT NULL CHECK (description <> ''),
    received_on     date NOT NULL,
    due_on          date NOT NULL CHECK (due_on >= received_on),
    reply           text NOT NULL,
    replied_on      date CHECK ((replied_on IS NULL) = (reply = '')),
    revision        integer NOT NULL
);
CREATE INDEX ON recommendations (organization_id, id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON recommendations
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Who stood behind a set-up code that came from the command line, where nobody is signed in (3.7.1a).
-- The latest row for an invitation is the one in force.
CREATE TABLE named_authorizers (
    id            uuid PRIMARY KEY,
    invitation_id uuid NOT NULL REFERENCES invitations,
    name          text NOT NULL CHECK (name <> ''),
    recorded_by   uuid NOT NULL REFERENCES people,
    recorded_at   timestamptz NOT NULL
);
CREATE INDEX ON named_authorizers (invitation_id, id);
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON named_authorizers
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A call handed to, or taken from, another help desk (10.2b).
CREATE TABLE call_transfers (
    id              uuid PRIMARY KEY,
    organization_id uuid NOT NULL REFERENCES organizations,
    agent_id        uuid NOT NULL REFERENCES people,
    caller_id       uuid REFERENCES people,
    direction       text NOT NULL CHECK (direction IN ('handed', 'taken')),
    desk            text NOT NULL CHECK (desk IN ('ontario_health', 'member')),
    member          text NOT NULL CHECK ((member <> '') = (desk = 'member')),
    reference       text NOT NULL CHECK (reference <> ''),
    topic           text NOT NULL,
    at              timestamptz NOT NULL,
    revision        integer NOT NULL
);
CREATE INDEX ON call_transfers (organization_id, id);
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON call_transfers
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- Beside each check's count of failures: how many cases it looked at, and the first that failed.
ALTER TABLE evidence_counts
    ADD examined jsonb,
    ADD cases jsonb;
