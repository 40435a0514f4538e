/* SPDX-License-Identifier: GPL-2.0 */
/* A user-space stand-in for the little of <linux/list.h> that the core calls. */
#ifndef PFQ_LIST_USER_H
#define PFQ_LIST_USER_H

struct list_head {
	struct list_head *next, *prev;
};

static inline void INIT_LIST_HEAD(struct list_head *head)
{
	*head = (struct list_head){ head, head };
}

static inline void list_add_tail(struct list_head *entry, struct list_head *head)
{
	*entry = (struct list_head){ head, head->prev };
	head->prev->next = entry;
	head->prev = entry;
}

static inline void list_del(struct list_head *entry)
{
	entry->prev->next = entry->next;
	entry->next->prev = entry->prev;
}

static inline void list_del_init(struct list_head *entry)
{
	list_del(entry);
	INIT_LIST_HEAD(entry);
}

static inline void list_move_tail(struct list_head *entry, struct list_head *head)
{
	list_del(entry);
	list_add_tail(entry, head);
}

static inline bool list_empty(const struct list_head *head)
{
	return head->next == head;
}

#define list_head_of(at, member) \
	((struct list_head *)((char *)(at) + offsetof(typeof(*(at)), member)))
#define list_next_entry(at, member) \
	container_of(list_head_of(at, member)->next, typeof(*(at)), member)
#define list_prev_entry(at, member) \
	container_of(list_head_of(at, member)->prev, typeof(*(at)), member)
#define list_for_each_entry(at, head, member)					\
	for (at = container_of((head)->next, typeof(*(at)), member);		\
	     &(at)->member != (head); at = list_next_entry(at, member))
#define list_first_entry(head, type, member)	container_of((head)->next, type, member)
#define list_for_each_entry_reverse(at, head, member)				\
	for (at = container_of((head)->prev, typeof(*(at)), member);		\
	     &(at)->member != (head); at = list_prev_entry(at, member))
#define list_for_each_entry_safe(at, after, head, member)				\
	for (at = container_of((head)->next, typeof(*(at)), member);			\
	     &(at)->member != (head) && ((after) = list_next_entry(at, member)); at = (after))

#endif /* PFQ_LIST_USER_H */
