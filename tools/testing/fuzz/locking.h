/* SPDX-License-Identifier: GPL-2.0 */
/* With one thread, locks do nothing. What is deferred waits for a barrier or a flush. */
#ifndef LG_FUZZ_LOCKING_H
#define LG_FUZZ_LOCKING_H

typedef int spinlock_t, seqlock_t, seqcount_spinlock_t, wait_queue_head_t, atomic_t, refcount_t;
typedef long atomic_long_t, atomic64_t;

struct mutex {
	int unused;
};

#define USE(x, ...) ((void)(x))
#define DEFINE_SPINLOCK(name) spinlock_t name
#define DEFINE_MUTEX(name) struct mutex name
#define spin_lock_init USE
#define spin_lock USE
#define spin_unlock USE
#define spin_lock_irq USE
#define spin_unlock_irq USE
#define spin_lock_irqsave(lock, flags) (USE(lock), (flags) = 0)
#define spin_unlock_irqrestore(lock, flags) USE(flags)
#define mutex_init USE
#define mutex_lock USE
#define mutex_trylock(lock) (USE(lock), true)
#define mutex_lock_killable(lock) (USE(lock), 0)
#define mutex_unlock USE
#define seqlock_init USE
#define seqcount_spinlock_init USE
#define write_seqcount_begin USE
#define write_seqcount_end USE
#define write_seqlock_irq USE
#define write_sequnlock_irq USE
#define write_seqlock_irqsave spin_lock_irqsave
#define write_sequnlock_irqrestore spin_unlock_irqrestore
#define read_seqlock_excl_irq USE
#define read_sequnlock_excl_irq USE
#define read_seqbegin(lock) 0
#define read_seqretry(lock, seq) (seq)
#define read_seqcount_begin read_seqbegin
#define read_seqcount_retry read_seqretry
#define lockdep_assert_held USE
#define lockdep_is_held(lock) true
#define init_waitqueue_head USE
#define wake_up USE
#define wait_event_lock_irq(queue, condition, lock) assert(condition)
#define cond_resched NOTHING
#define smp_wmb NOTHING
#define smp_rmb NOTHING

#define atomic_read(p) (*(p))
#define atomic_set(p, value) (*(p) = (value))
#define atomic_or(value, p) (*(p) |= (value))
#define atomic_xchg(p, value) __atomic_exchange_n(p, value, __ATOMIC_RELAXED)
#define atomic_add_unless(p, value, limit) (*(p) += *(p) == (limit) ? 0 : (value))
#define atomic_inc_return_release(p) (++*(p))
#define atomic_inc_return atomic_inc_return_release
#define atomic64_inc_return atomic_inc_return_release
#define atomic_long_inc atomic_inc_return_release
#define atomic_long_inc_return_release atomic_inc_return_release
#define atomic_long_read_acquire atomic_read
#define smp_load_acquire(p) (*(p))
#define smp_store_release(p, value) (*(p) = (value))
#define set_bit(bit, p) (*(p) |= BIT(bit))
#define test_bit(bit, p) (*(p) >> (bit)&1)
#define refcount_set atomic_set
#define refcount_read atomic_read
#define refcount_inc atomic_inc_return_release
#define refcount_dec_and_test(p) (!--*(p))

struct ratelimit_state {
	int left;
};

#define ratelimit_state_init(state, interval, burst) ((state)->left = (burst))
#define ratelimit_set_flags NOTHING
#define __ratelimit(state) ((state)->left-- > 0)

struct rcu_head {
	struct rcu_head *next;
	void (*run)(struct rcu_head *head);
	void *memory;
};

#define rcu_read_lock NOTHING
#define rcu_read_unlock NOTHING
#define synchronize_rcu NOTHING
#define rcu_access_pointer(p) (p)
#define rcu_dereference(p) (p)
#define rcu_dereference_check(p, condition) (p)
#define rcu_dereference_protected(p, condition) (p)
#define rcu_assign_pointer(p, value) ((p) = (value))
#define RCU_INIT_POINTER rcu_assign_pointer
#define rcu_replace_pointer(p, value, condition) \
	({                                       \
		__auto_type old_ = (p);          \
		(p) = (value);                   \
		old_;                            \
	})
#define kfree_rcu(p, member) ((p)->member.memory = (p), call_rcu(&(p)->member, NULL))

void call_rcu(struct rcu_head *head, void (*run)(struct rcu_head *head));
void rcu_barrier(void);

struct work_struct {
	void (*run)(struct work_struct *work);
};

/* The policy code has one kind of work for each queue. */
struct workqueue_struct {
	struct work_struct *waiting;
};

#define INIT_WORK(work, function) ((work)->run = (function))
#define alloc_workqueue(name, flags, max_active) calloc(1, sizeof(struct workqueue_struct))
#define queue_work(queue, work) ((queue)->waiting = (work))
#define destroy_workqueue(queue) (flush_workqueue(queue), free(queue))

void flush_workqueue(struct workqueue_struct *queue);

#endif
