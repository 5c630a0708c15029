-- +goose Up

-- What a form of several pages has gathered so far. The ID is in those pages' addresses, and opens
-- nothing without the holder: the browser that began it or, for signed-in work, that browser's session.
CREATE TABLE flows (
    id           text PRIMARY KEY,
    holder_hash  bytea NOT NULL,
    kind         text NOT NULL,
    sealed_value bytea NOT NULL,
    privacy      integer NOT NULL,
    -- Somebody has since made a fresh start in the same browser.
    set_aside    boolean NOT NULL,
    used_at      timestamptz NOT NULL,
    expires_at   timestamptz NOT NULL,
    sequence     bigint GENERATED ALWAYS AS IDENTITY
);
CREATE INDEX ON flows (holder_hash, kind);
COMMENT ON TABLE flows IS 'fleeting';

-- Tries at the PIN or password with which an interrupted enrolment carries on.
ALTER TABLE enrolments ADD COLUMN tries integer NOT NULL DEFAULT 0;
