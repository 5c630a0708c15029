-- +goose Up

-- Each fact of an account's standing has one definition. Who counts as staff is in staff_members,
-- the other facts are in standings, and account_facts picks from it.

-- +goose StatementBegin
CREATE FUNCTION is_staff(person uuid) RETURNS boolean LANGUAGE plpgsql STABLE STRICT AS $$
BEGIN
    RETURN EXISTS (SELECT FROM staff_members WHERE person_id = person);
END
$$;
-- +goose StatementEnd

-- A column that a query does not ask for costs it nothing.
CREATE OR REPLACE VIEW standings AS
    SELECT a.person_id, a.user_id, a.password_set_at, a.sealed_seed, a.terms_version, a.created_at, a.last_sign_in_at,
        a.passkeys, a.phone_sealed, a.phone_channel, a.questions, a.confirmed_email,
        p.given_name, p.middle_name, p.family_name, p.birth_date, p.email, p.phone, p.language, p.level,
        a.suspended_at, a.suspended_until, a.revoked_at, a.idle_since,
        is_staff(a.person_id) AS staff,
        t.deceased IS TRUE AS deceased,
        notice_sent_at(a.idle_notice) AS notified_at,
        t.id IS NOT NULL AS is_patient,
        (SELECT json_agg(json_build_object(
                'role', role, 'organization_id', organization_id, 'organization_name', organization_name(organization_id)))
            FROM (SELECT role, organization_id FROM staff_roles WHERE person_id = a.person_id AND ended_at IS NULL ORDER BY id) live
        ) AS posts
    FROM accounts a LEFT JOIN people p ON p.id = a.person_id LEFT JOIN patients t ON t.id = a.person_id;

CREATE OR REPLACE VIEW account_facts AS
    SELECT person_id, suspended_at, suspended_until, revoked_at, idle_since, staff, deceased, notified_at FROM standings;

DROP FUNCTION is_affiliated;
